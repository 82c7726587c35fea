load_from:
  - python_module:
      module_name: mortgage_risk.definitions
      location_name: mortgage_risk
