-- One row per country and day from its first report to its last, on a straight line between reports.
with stretches as (
    select
        country_id,
        iso3,
        date_updated,
        total_vaccinations,
        coalesce(lead(date_updated) over reports - date_updated, 1) as days,
        coalesce(lead(total_vaccinations) over reports - total_vaccinations, 0) as rise
    from fact_covid_vaccinations
    window reports as (partition by iso3 order by date_updated)
)

select
    stretches.iso3,
    country,
    date_updated + elapsed::integer as date,
    total_vaccinations + round(rise * elapsed / days)::bigint as total_vaccinations,
    elapsed > 0 as is_interpolated
from stretches
join dimension_country using (country_id)
cross join range(days) as steps(elapsed)
