-- One row per accident, in metric units. Missing readings stay null, so that averages are true.
with winds as (
    select
        *,
        case upper(wind_direction)
            when 'NORTH' then 'N'
            when 'EAST' then 'E'
            when 'SOUTH' then 'S'
            when 'WEST' then 'W'
            when 'VARIABLE' then 'VAR'
            else upper(wind_direction)
        end as wind,
        radians(22.5 * (list_position(
            ['N', 'NNE', 'NE', 'ENE', 'E', 'ESE', 'SE', 'SSE', 'S', 'SSW', 'SW', 'WSW', 'W', 'WNW', 'NW', 'NNW'], wind
        ) - 1)) as bearing,
        wind in ('CALM', 'VAR') as has_no_bearing
    from accidents
)

select
    id, source, severity, start_time, end_time, weather_timestamp, start_lat, start_lng, end_lat, end_lng,
    description, street, city, county, state, zipcode, timezone, airport_code, weather_condition,
    distance_mi * 1.609344 as distance_km,
    visibility_mi * 1.609344 as visibility_km,
    wind_speed_mph * 1.609344 as wind_speed_kmh,
    (temperature_f - 32) / 1.8 as temperature_c,
    (wind_chill_f - 32) / 1.8 as wind_chill_c,
    precipitation_in * 2.54 as precipitation_cm,
    pressure_in * 33.8639 as pressure_hpa,
    humidity as humidity_pct,
    case when has_no_bearing or bearing is not null then wind end as wind_direction,
    case when has_no_bearing then 0 else sin(bearing) end as wind_dir_sin,
    case when has_no_bearing then 0 else cos(bearing) end as wind_dir_cos,
    amenity, bump, crossing, give_way, junction, no_exit, railway, roundabout, station, stop,
    traffic_calming, traffic_signal, turning_loop,
    case lower(sunrise_sunset) when 'day' then 'Day' when 'night' then 'Night' end as sunrise_sunset,
    case lower(civil_twilight) when 'day' then 'Day' when 'night' then 'Night' end as civil_twilight,
    case lower(nautical_twilight) when 'day' then 'Day' when 'night' then 'Night' end as nautical_twilight,
    case lower(astronomical_twilight) when 'day' then 'Day' when 'night' then 'Night' end as astronomical_twilight,
    epoch(end_time - start_time) / 60 as duration_minutes_accident,
    epoch(start_time - weather_timestamp) / 60 as duration_minutes_record_weather,
    situation_date
from winds
