from {{ source('files', 'twice') }}
