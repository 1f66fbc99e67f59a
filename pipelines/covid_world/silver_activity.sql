-- One row per place and day. A place is a country, a province or a county; cases and deaths are cumulative.
select *, date_trunc('month', date)::date as month
from activity
