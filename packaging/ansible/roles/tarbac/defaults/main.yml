---
# meta/argument_specs.yml describes these.
tarbac_package: ""
tarbac_drop_ins: []
tarbac_keep_drop_ins: ["group-*.toml"]
tarbac_door: false
tarbac_trial_seconds: 120
tarbac_fleet_credential: ""
