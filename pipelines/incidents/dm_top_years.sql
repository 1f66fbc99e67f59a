-- One row for each of the two years with most incidents. A tie goes to the later year.
select year, incident_count
from dm_incidents_by_year
order by incident_count desc, year desc
limit 2
