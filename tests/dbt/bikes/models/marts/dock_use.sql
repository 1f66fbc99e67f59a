with rides as (select * from {{ ref('rides') }})
select
    stg_docks.*,
    {% for kind in ['city', 'cargo'] %}
    sum(case when bike = '{{ kind }}' then price else 0 end) as {{ kind }}_revenue,
    {% endfor %}
    count({{ 'ride_id' }}) as "Ride Count",
    avg(minutes) as mean_minutes
from {{ ref('stg_docks') }} left join rides using (dock_id)
group by all
