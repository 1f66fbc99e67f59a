-- One row per hospital service.
select coalesce(service, 'Unknown') as service, count(*) as incident_count
from silver_incidents
group by all
