-- One row per day and county of known population: its weekly rate, how that is moving, and the level 14 days later.
-- Where the day a week back is missing, one up to three days earlier stands in, and the rate is scaled to seven days.
-- Two such weeks reach 20 days back at most, which is the window that pipeline.ts declares.
with weeks as (
    select
        date,
        state,
        county,
        population,
        last_value(cases) over a_week_back as earlier_cases,
        date - last_value(date) over a_week_back as days,
        -- A correction can lower the cumulative count. That week then counts as zero, not as negative.
        case when days is not null then greatest(cases - earlier_cases, 0) * 7 / days end as new_cases
    from reported_cases
    join counties using (state, county)
    where population is not null
    window a_week_back as (
        partition by state, county order by date - date '2020-01-01' range between 10 preceding and 7 preceding
    )
),

rates as (
    select
        date,
        state,
        county,
        population,
        days,
        round(new_cases)::bigint as weekly_cases,
        new_cases * 100000 / population as rate,
        case when rate < 10 then 0 when rate < 50 then 1 when rate < 100 then 2 when rate >= 100 then 3 end as level
    from weeks
),

state_rates as (
    select state, date, sum(weekly_cases) * 100000 / sum(population) as rate
    from rates
    where weekly_cases is not null
    group by all
)

select
    today.date,
    today.state,
    today.county,
    today.population,
    today.rate as cases_per_100k_7d,
    today.level,
    earlier.rate as cases_per_100k_week_before,
    (today.rate + 10) / (earlier.rate + 10) as growth,
    state_today.rate as state_cases_per_100k_7d,
    (state_today.rate + 10) / (state_earlier.rate + 10) as state_growth,
    -- The label, and the only column that looks ahead.
    case when today.level is not null then later.level end as level_14d
from rates as today
left join rates as earlier
    on earlier.state = today.state and earlier.county = today.county and earlier.date = today.date - today.days::integer
    -- This follows from the line above, and lets Headrace prove the window.
    and earlier.date between today.date - 10 and today.date - 7
left join rates as later on later.state = today.state and later.county = today.county and later.date = today.date + 14
left join state_rates as state_today on state_today.state = today.state and state_today.date = today.date
left join state_rates as state_earlier on state_earlier.state = today.state and state_earlier.date = earlier.date
