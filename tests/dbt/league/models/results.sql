{{ config(post_hook=["insert into audit values ('{{ this.name }}')", "analyze {{ this }}"]) }}
from {{ source('files', 'games') }}
