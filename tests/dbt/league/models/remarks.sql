from {{ source('files', 'gaps') }}
