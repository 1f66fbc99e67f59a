select {% for team in teams() %}count(*) filter (team = '{{ team }}') as {{ team }}, {% endfor %}count(*) as games
from {{ ref('results') }}
