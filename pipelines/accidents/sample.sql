-- One row per generated accident, in the layout of the US Accidents file. The cities exist; the accidents do not.
with places (position, city, county, state, zipcode, timezone, airport, lat, lng, mean_f) as (
    values
        (1, 'Los Angeles', 'Los Angeles', 'CA', '90012', 'US/Pacific', 'KCQT', 34.05, -118.24, 66),
        (2, 'Sacramento', 'Sacramento', 'CA', '95814', 'US/Pacific', 'KSAC', 38.58, -121.49, 62),
        (3, 'Seattle', 'King', 'WA', '98104', 'US/Pacific', 'KBFI', 47.61, -122.30, 53),
        (4, 'Phoenix', 'Maricopa', 'AZ', '85003', 'US/Mountain', 'KPHX', 33.45, -112.07, 75),
        (5, 'Denver', 'Denver', 'CO', '80202', 'US/Mountain', 'KDEN', 39.74, -104.99, 51),
        (6, 'Houston', 'Harris', 'TX', '77002', 'US/Central', 'KHOU', 29.76, -95.37, 70),
        (7, 'Dallas', 'Dallas', 'TX', '75201', 'US/Central', 'KDAL', 32.78, -96.80, 67),
        (8, 'Minneapolis', 'Hennepin', 'MN', '55401', 'US/Central', 'KMSP', 44.98, -93.27, 46),
        (9, 'Chicago', 'Cook', 'IL', '60602', 'US/Central', 'KMDW', 41.85, -87.75, 51),
        (10, 'Atlanta', 'Fulton', 'GA', '30303', 'US/Eastern', 'KATL', 33.75, -84.39, 63),
        (11, 'Miami', 'Miami-Dade', 'FL', '33130', 'US/Eastern', 'KMIA', 25.79, -80.29, 77),
        (12, 'Charlotte', 'Mecklenburg', 'NC', '28202', 'US/Eastern', 'KCLT', 35.23, -80.84, 61),
        (13, 'Boston', 'Suffolk', 'MA', '02108', 'US/Eastern', 'KBOS', 42.35, -71.15, 52)
),

draws as (
    select
        range as n,
        places.*,
        timestamp '2022-01-01' + to_days(floor(draw(n, 'day') * 730)::integer)
            + to_hours(pick([0, 2, 4, 6, 7, 7, 7, 8, 8, 9, 11, 13, 14, 15, 16, 16, 17, 17, 17, 18, 20, 22], draw(n, 'hour')))
            + to_minutes(floor(draw(n, 'minute') * 120)::integer) as started,
        pick(['I-10 W', 'I-95 N', 'Harbor Fwy', 'US-1', 'Main St', 'Oak Ave', 'Park Blvd', 'Mill Rd'], draw(n, 'road')) as street,
        regexp_matches(street, '^I-|Fwy') as is_fast,
        round(mean_f - 18 * cos(2 * pi() * (dayofyear(started) - 15) / 365) + 20 * (draw(n, 'heat') - 0.5), 1) as temperature,
        pick(['Fair', 'Fair', 'Fair', 'Clear', 'Cloudy', 'Mostly Cloudy', 'Light Rain', 'Light Rain', 'Heavy Rain', 'Fog'], draw(n, 'sky')) as sky,
        if(temperature < 32, replace(sky, 'Rain', 'Snow'), sky) as weather,
        if(hour(started) between 7 and 18, 'Day', 'Night') as light,
        draw(n, 'junction') < if(is_fast, 0.2, 0.03) as junction,
        not is_fast and draw(n, 'signal') < 0.3 as signal,
        0.05 + 0.35 * is_fast::integer + 0.15 * junction::integer - 0.04 * signal::integer
            + 0.1 * (light = 'Night')::integer + 0.15 * regexp_matches(weather, 'Heavy|Snow|Fog')::integer as danger,
        draw(n, 'severity') as luck,
        draw(n, 'roadside') as roadside
    from range(getvariable('row_count'))
    join places on position = 1 + floor(13 * draw(range, 'place') ^ 1.4)
)

select
    'GENERATED-' || getvariable('seed') || '-' || n + 1 as "ID",
    'Generated' as "Source",
    case when luck < danger / 8 then 4 when luck < danger then 3 when luck > 0.98 then 1 else 2 end as "Severity",
    started as "Start_Time",
    started + to_minutes((20 + 200 * draw(n, 'duration') ^ 2)::integer) as "End_Time",
    round(lat + 0.3 * (draw(n, 'north') - draw(n, 'south')), 6) as "Start_Lat",
    round(lng + 0.3 * (draw(n, 'east') - draw(n, 'west')), 6) as "Start_Lng",
    null as "End_Lat",
    null as "End_Lng",
    round(3 * draw(n, 'distance') ^ 4, 3) as "Distance(mi)",
    'Generated accident on ' || street || '.' as "Description",
    street as "Street",
    city as "City",
    county as "County",
    state as "State",
    zipcode as "Zipcode",
    'US' as "Country",
    timezone as "Timezone",
    airport as "Airport_Code",
    date_trunc('hour', started) - interval 7 minutes as "Weather_Timestamp",
    if(draw(n, 'gap') < 0.02, null, temperature) as "Temperature(F)",
    if(temperature < 50, round(temperature - 5, 1), null) as "Wind_Chill(F)",
    round(if(regexp_matches(sky, 'Rain|Fog'), 70, 30) + 30 * draw(n, 'humidity')) as "Humidity(%)",
    round(29.5 + draw(n, 'pressure'), 2) as "Pressure(in)",
    case sky when 'Fog' then 0.5 when 'Heavy Rain' then 2 else 10 end as "Visibility(mi)",
    pick(['CALM', 'VAR', 'North', 'NE', 'E', 'SE', 'South', 'SSW', 'SW', 'West', 'W', 'NW'], draw(n, 'wind')) as "Wind_Direction",
    if("Wind_Direction" = 'CALM', 0, round(2 + 20 * draw(n, 'speed') ^ 2, 1)) as "Wind_Speed(mph)",
    case sky when 'Light Rain' then 0.03 when 'Heavy Rain' then 0.3 else 0 end as "Precipitation(in)",
    weather as "Weather_Condition",
    not is_fast and roadside < 0.03 as "Amenity",
    not is_fast and roadside between 0.03 and 0.035 as "Bump",
    not is_fast and roadside between 0.1 and 0.3 as "Crossing",
    not is_fast and roadside between 0.3 and 0.31 as "Give_Way",
    junction as "Junction",
    not is_fast and roadside between 0.32 and 0.325 as "No_Exit",
    not is_fast and roadside between 0.29 and 0.305 as "Railway",
    not is_fast and roadside between 0.4 and 0.403 as "Roundabout",
    not is_fast and roadside between 0.5 and 0.54 as "Station",
    not is_fast and roadside between 0.6 and 0.65 as "Stop",
    not is_fast and roadside between 0.03 and 0.04 as "Traffic_Calming",
    signal as "Traffic_Signal",
    false as "Turning_Loop",
    light as "Sunrise_Sunset",
    light as "Civil_Twilight",
    light as "Nautical_Twilight",
    light as "Astronomical_Twilight"
from draws
order by n
