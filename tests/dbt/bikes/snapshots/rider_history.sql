{% snapshot rider_history %}
{{ config(unique_key='rider_id', strategy='timestamp', updated_at='updated_at') }}
select * from {{ source('files', 'riders') }}
{% endsnapshot %}
