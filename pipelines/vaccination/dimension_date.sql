-- One row per date on which a country reported. The id of 2021-04-18 is 20210418.
select distinct
    strftime(date_updated, '%Y%m%d')::integer as date_id,
    date_updated as date,
    year(date_updated)::integer as year,
    month(date_updated)::integer as month,
    day(date_updated)::integer as day
from silver_vaccinations
