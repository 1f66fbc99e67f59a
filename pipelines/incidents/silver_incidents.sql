-- One row per incident.
select id, title, description, service, date, situation_date
from incidents
