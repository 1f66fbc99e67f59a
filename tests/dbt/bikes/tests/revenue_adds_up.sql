select * from (select sum(city_revenue + cargo_revenue) as by_dock from {{ ref('dock_use') }})
where by_dock <> (select sum(price) from {{ ref('rides') }} where dock_id is not null)
