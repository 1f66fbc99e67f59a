-- One row per country, under its newest name. The id is its code's bytes read as a number, so it never changes.
select
    ('0x' || hex(iso3))::integer as country_id,
    iso3,
    coalesce(max_by(country, date_updated) filter (country is not null), iso3) as country
from silver_vaccinations
group by iso3
