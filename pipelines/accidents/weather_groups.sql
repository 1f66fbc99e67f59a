-- One row per weather label, with its group. Labels changed in 2019: Clear became Fair, and Overcast became Cloudy.
-- The first rule that matches wins, and wind is ignored. The grouping is model-labelled, not a meteorological standard.
with labels as (
    select weather_condition, replace(lower(weather_condition), ' / windy', '') as label
    from dm_weather_accidents
)

select
    weather_condition,
    case
        when label in ('unknown', 'n/a precipitation') then 'Unknown'
        when regexp_matches(label, 'freezing (rain|drizzle)|sleet|ice pellets|wintry|hail') then 'Sleet or ice'
        when regexp_matches(label, '^light .*snow') then 'Light snow'
        when contains(label, 'snow') then 'Snow'
        when regexp_matches(label, 'thunder|t-storm|squall|tornado|funnel') then 'Thunderstorm'
        when regexp_matches(label, '^heavy rain') then 'Heavy rain'
        when regexp_matches(label, '^light rain|drizzle|showers in the vicinity') then 'Light rain'
        when contains(label, 'rain') then 'Rain'
        when regexp_matches(label, 'fog|mist') then 'Fog'
        when regexp_matches(label, 'haze|smoke|dust|sand|ash') then 'Haze or smoke'
        when label in ('clear', 'fair') then 'Clear'
        when label in ('partly cloudy', 'scattered clouds') then 'Partly cloudy'
        when label in ('mostly cloudy', 'cloudy', 'overcast') then 'Cloudy'
        else 'Other'
    end as weather_group
from labels
