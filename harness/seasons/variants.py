"""A variant of the estimator, named on a benchmark's command line as `section.key=value,section.key=value`."""

import ast
import re
from dataclasses import replace

from edge_agent.season.field.tuning import Tuning


def changed(config, variant):
    """The configuration and the tuning with the variant's changes made."""
    tuning = Tuning()
    for section, key, text in re.findall(r"(\w+)\.(\w+)=(\(.*?\)|[^,]+)", variant):
        value = text if text[0].islower() else ast.literal_eval(text)
        if section in tuning._fields:
            tuning = tuning._replace(**{section: replace(getattr(tuning, section), **{key: value})})
        else:
            settings = getattr(config, section)
            config = config.model_copy(update={section: settings.model_validate(dict(settings) | {key: value})})
    return config, tuning
