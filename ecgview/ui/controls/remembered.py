"""The settings that a newly opened record starts with."""

from typing import Any

from ecgview.codec.methods import METHODS
from ecgview.codec.recipe import RECIPES
from ecgview.codec.settings import Settings
from ecgview.core.record import Record
from ecgview.errors import InvalidRequest
from ecgview.ui.state import State

FIRST_CR = 16


def with_method(settings: Settings, name: str, recipe: str) -> Settings:
    """Another method, keeping the target and the options that the user changed, where it has them too.

    `recipe` is for a method that has one, after one that had none.
    """
    old, new, options = METHODS[settings.method], METHODS[name], settings.options
    changed = {
        o.name: options[o.name] for o in old.options if options[o.name] != o.default_in(settings.recipe)
    }
    kept: dict[str, Any] = {o.name: changed[o.name] for o in new.options if changed.get(o.name) in o.choices}
    if new.has_recipes and not old.has_recipes:
        kept["recipe"] = recipe
    target = {} if settings.target.kind in new.targets else {"cr": FIRST_CR}
    return settings.replace(method=name, **target, **kept)


def last_recipe(state: State) -> str:
    """A first start shows the papers' effects. Settings that were saved without a recipe are tuned."""
    unsaid = "tuned" if state.preferences.get("codec/settings", {}) else "paper"
    recipe = state.preferences.get("codec/recipe", unsaid)
    return recipe if recipe in RECIPES else unsaid


def settings_for(state: State, record: Record) -> Settings:
    """The settings last chosen. Until the user picks a method, the number of leads picks it."""
    keywords: dict[str, Any] = state.preferences.get("codec/settings", {})
    first = Settings("spiht2d", cr=FIRST_CR, recipe="paper")
    try:
        settings = Settings(**keywords) if keywords else first
    except (InvalidRequest, TypeError, ValueError):
        settings = first
    if settings.options.get("ordering") == "own":  # an opened file's, which only its maker can repeat
        settings = settings.replace(ordering="cmeans")
    if settings.within:
        settings = settings.replace(within=state.tolerances)
    if state.preferences.get("codec/method_by_leads", True):
        return with_method(settings, _usual_method(record), last_recipe(state))
    return settings


def remember(state: State) -> None:
    """Call it when the settings change. Those of an opened file are not the user's choice."""
    source = state.source
    if source and not (source.compressed and source.compressed.settings == state.settings):
        has_recipe = METHODS[state.settings.method].has_recipes
        state.preferences.set("codec/recipe", state.settings.recipe if has_recipe else last_recipe(state))
        state.preferences.set("codec/settings", state.settings.keywords())
        state.preferences.set("codec/method_by_leads", state.settings.method == _usual_method(source.record))


def _usual_method(record: Record) -> str:
    return "spiht3d" if len(record.leads) >= 3 else "spiht2d"
