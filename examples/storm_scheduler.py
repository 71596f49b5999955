"""Export a scheduler from Storm with all that `validate` needs, and judge it."""

import json
from pathlib import Path

import stormpy

import smtmdp

path = Path(__file__).with_name("gameshow.prism")
query = 'Pmax=? [ F "bike" ]'
program = stormpy.parse_prism_program(str(path))
formula = stormpy.parse_property(query, program)
options = stormpy.BuilderOptions([formula, formula])  # With just one formula, Storm stops exploring at its target.
options.set_build_state_valuations()
options.set_build_choice_labels()
built = stormpy.build_model(program, options=options)
scheduler = stormpy.model_checking(built, formula, extract_scheduler=True).get_scheduler()
text = scheduler.to_json_str(built)  # Save this as a .json file for the command.

print("valid:", smtmdp.validate(smtmdp.load(path), query, json.loads(text), built="whole").valid)
