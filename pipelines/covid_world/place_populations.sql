-- One row per place. The published table has New York's counties without the city, so the Census Bureau's 2019 estimate is added.
select country, province, county, population
from silver_population
union all
select country, province, 'New York City', 8336817
from silver_population
where country = 'United States' and province = 'New York' and county is not null
group by country, province
having count(*) filter (county in ('New York City', 'New York', 'Kings', 'Queens', 'Bronx', 'Richmond')) = 0
