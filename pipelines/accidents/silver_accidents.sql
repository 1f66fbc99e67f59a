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
    -- Nine decimals lose no reading, only the error of binary arithmetic: 71.6 °F is 22 °C, not 21.999999999999996.
    round(distance_mi * 1.609344, 9) as distance_km,
    round(visibility_mi * 1.609344, 9) as visibility_km,
    round(wind_speed_mph * 1.609344, 9) as wind_speed_kmh,
    round((temperature_f - 32) / 1.8, 9) as temperature_c,
    round((wind_chill_f - 32) / 1.8, 9) as wind_chill_c,
    round(precipitation_in * 2.54, 9) as precipitation_cm,
    round(pressure_in * 33.8639, 9) as pressure_hpa,
    humidity as humidity_pct,
    case when has_no_bearing or bearing is not null then wind end as wind_direction,
    -- Adding 0 turns a rounded -0 into 0.
    case when has_no_bearing then 0 else round(sin(bearing), 9) + 0 end as wind_dir_sin,
    case when has_no_bearing then 0 else round(cos(bearing), 9) + 0 end as wind_dir_cos,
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
