-- One row per 0.1° map cell, ranked by its serious accidents (rank) and by those beyond the expected (adjusted_rank).
with by_hour as (
    select
        lat_index,
        lng_index,
        sum(accident_count) as accident_count,
        sum(serious_count) as serious_count,
        sum(probability_sum) / nullif(sum(scored_count), 0) as avg_serious_probability,
        sum(unsignalled_junction_count) / sum(accident_count) as unsignalled_junction_share,
        max_by(hour, (serious_count, accident_count, -hour), 3) as worst_hours
    from zone_totals
    where hour is not null
    group by all
),

by_weather as (
    select
        lat_index,
        lng_index,
        max((serious_count, accident_count, weather_condition))[3] as worst_weather
    from zone_totals
    where weather_condition is not null
    group by all
),

-- A cell on a border belongs to the state that has most of its accidents.
by_state as (
    select lat_index, lng_index, max((accident_count, state))[2] as state
    from zone_totals
    where state is not null
    group by all
),

by_weather_group as (
    select lat_index, lng_index, max((serious, accidents, weather_group))[3] as worst_weather_group
    from (
        select lat_index, lng_index, weather_group, sum(serious_count) as serious, sum(accident_count) as accidents
        from zone_totals
        join weather_groups using (weather_condition)
        group by all
    )
    group by all
),

-- A cell is named after the place in its state that has most of its accidents.
by_place as (
    select lat_index, lng_index, state, max((accidents, place))[2] as place
    from (
        select lat_index, lng_index, state, place, sum(accident_count) as accidents
        from zone_source_totals
        where place is not null
        group by all
    )
    group by all
),

-- The score is the lower end of the 95% Wilson interval for the cell's serious accidents. It counts them, less what
-- chance could explain: two out of two score 0.7, and thirty out of a hundred score 21.9.
scored as (
    select
        *,
        greatest(0, (serious_count + 1.9208 - 1.96 * sqrt(serious_count * (1 - serious_count / accident_count) + 0.9604))
            / (1 + 3.8416 / accident_count)) as risk_score
    from by_hour
    join by_weather using (lat_index, lng_index)
    join by_state using (lat_index, lng_index)
    join by_weather_group using (lat_index, lng_index)
    join zone_ratios using (lat_index, lng_index)
    left join by_place using (lat_index, lng_index, state)
)

select
    -- Cells with fewer than five accidents say too little to come before any that has more.
    row_number() over (
        order by accident_count < 5, round(risk_score, 9) desc, accident_count desc, lat_index, lng_index
    ) as rank,
    (lat_index + 0.5)::double / 10 as cell_lat,
    (lng_index + 0.5)::double / 10 as cell_lng,
    state,
    accident_count,
    serious_count,
    serious_count / accident_count as serious_share,
    avg_serious_probability,
    array_to_string(list_transform(worst_hours, lambda hour: printf('%02d:00', hour)), ', ') as worst_hours,
    worst_weather,
    unsignalled_junction_share,
    risk_score,
    coalesce(place, 'Unknown') as place,
    worst_weather_group,
    expected_serious_count,
    serious_ratio,
    serious_ratio_low,
    serious_ratio_high,
    excess_serious_low,
    -- Cells that are surely above the expected come first, by how far. The others follow by their plain excess.
    row_number() over (
        order by accident_count < 5, greatest(excess_serious_low, 0) desc, serious_count - expected_serious_count desc,
            lat_index, lng_index
    ) as adjusted_rank
from scored
