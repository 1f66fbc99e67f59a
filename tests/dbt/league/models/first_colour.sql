select min(colour)::varchar as colour from {{ ref('colours_again') }}
