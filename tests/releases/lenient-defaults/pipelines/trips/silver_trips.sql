select id, country, fare, leaves, born from trips
