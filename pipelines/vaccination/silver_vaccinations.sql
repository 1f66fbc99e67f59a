-- One row per country and date of its report.
select * exclude (vaccines_used, number_vaccines_types_used, data_source)
    replace (coalesce(who_region, 'Unknown') as who_region)
from vaccinations
