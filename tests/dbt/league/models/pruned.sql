{{ config(post_hook='delete from {{ this }} where id = 1') }}
from {{ ref('results') }}
