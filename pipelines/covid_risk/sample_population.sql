-- One row per county of sample_cases.sql, in the layout of the Census estimates. The populations are made-up round figures.
with counties (county, state, fips, people) as (
    values
        ('Los Angeles', 'California', '06037', 10000000), ('Fresno', 'California', '06019', 1000000),
        ('Inyo', 'California', '06027', 18000), ('King', 'Washington', '53033', 2250000),
        ('Yakima', 'Washington', '53077', 250000), ('Maricopa', 'Arizona', '04013', 4500000),
        ('Apache', 'Arizona', '04001', 72000), ('Denver', 'Colorado', '08031', 730000),
        ('Gunnison', 'Colorado', '08051', 17000), ('Yellowstone', 'Montana', '30111', 160000),
        ('Glacier', 'Montana', '30035', 14000), ('Harris', 'Texas', '48201', 4700000),
        ('Travis', 'Texas', '48453', 1270000), ('Brewster', 'Texas', '48043', 9000),
        ('Sedgwick', 'Kansas', '20173', 520000), ('Ford', 'Kansas', '20057', 34000),
        ('Johnson', 'Iowa', '19103', 150000), ('Polk', 'Iowa', '19153', 490000),
        ('Hennepin', 'Minnesota', '27053', 1270000), ('Nobles', 'Minnesota', '27105', 22000),
        ('Cook', 'Illinois', '17031', 5150000), ('Peoria', 'Illinois', '17143', 180000),
        ('Franklin', 'Ohio', '39049', 1320000), ('Athens', 'Ohio', '39009', 65000),
        ('Shelby', 'Tennessee', '47157', 940000), ('Lake', 'Tennessee', '47095', 7000),
        ('Fulton', 'Georgia', '13121', 1060000), ('Dougherty', 'Georgia', '13095', 88000),
        ('Miami-Dade', 'Florida', '12086', 2700000), ('Leon', 'Florida', '12073', 290000),
        ('Wake', 'North Carolina', '37183', 1110000), ('Dare', 'North Carolina', '37055', 37000),
        ('Allegheny', 'Pennsylvania', '42003', 1220000), ('Somerset', 'Pennsylvania', '42111', 73000),
        ('Erie', 'New York', '36029', 920000), ('Albany', 'New York', '36001', 310000),
        ('Cumberland', 'Maine', '23005', 300000), ('Aroostook', 'Maine', '23003', 67000),
        ('Salt Lake', 'Utah', '49035', 1160000), ('Grand', 'Utah', '49019', 10000)
)

select
    fips[:2]::integer as "STATE",
    fips[3:]::integer as "COUNTY",
    state as "STNAME",
    county || ' County' as "CTYNAME",
    people as "POPESTIMATE2019"
from counties
order by fips
limit getvariable('row_count')
