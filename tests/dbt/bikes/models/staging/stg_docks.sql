with docks as (select dock_id, "Dock Name" as dock_name from {{ ref('docks') }})
select docks.*, postcode, region, rent, opened, is_covered, slope from docks join {{ ref('docks') }} whole using (dock_id)
