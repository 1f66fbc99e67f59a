def model(dbt, session):
    return dbt.ref("rides").limit(1)
