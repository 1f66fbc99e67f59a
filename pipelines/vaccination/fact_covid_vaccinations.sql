-- One row per country and date of its report. Counts are cumulative: never sum them over dates.
select
    country_id,
    geo_id,
    date_id,
    iso3,
    date_updated,
    total_vaccinations,
    persons_vaccinated_1plus_dose,
    persons_last_dose,
    persons_booster_add_dose,
    -- Doses per person. The total divided by the total per 100 is no ratio: it is the population, in hundreds.
    total_vaccinations_per100 / 100 as vaccination_ratio,
    round(total_vaccinations * 100 / nullif(total_vaccinations_per100, 0))::bigint as estimated_population,
    total_vaccinations - lag(total_vaccinations) over (partition by iso3 order by date_updated) as progression_vaccinations
from silver_vaccinations
join dimension_country using (iso3)
join dimension_geo using (iso3)
join dimension_date on date = date_updated
