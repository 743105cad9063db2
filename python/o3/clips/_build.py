"""Defining a construct as strictly as CLIPS does."""

from __future__ import annotations

from o3.clips._engine import Engine, is_refusal
from o3.clips._text import head
from o3.clips.values import Symbol

_CHECKED_BEFORE = {"deffunction", "defgeneric", "defmethod", "defmessage-handler", "defmodule"}
"""Checking these evaluates nothing. Others are built, and removed if CLIPS would refuse them."""
_REMOVED_AFTER = {"deftemplate", "defclass", "defrule", "deffacts", "definstances"}
CONSTRUCTS = _CHECKED_BEFORE | _REMOVED_AFTER | {"defglobal"}


def build(engine: Engine, text: str) -> None:
    keyword, name = head(text)
    if keyword in _CHECKED_BEFORE:
        findings = engine.probe("check-syntax", text)
        for finding in findings if isinstance(findings, tuple) else ():
            if finding and is_refusal(finding):
                engine.complain(finding.rstrip())
                raise engine.failure(finding.rstrip(), code=3)
    is_built, complaints = engine.attempt(engine.call_clips, "build", text, code=3)
    is_refused = any(map(is_refusal, complaints))
    if is_built and is_refused and keyword in _REMOVED_AFTER:
        engine.probe(f"un{keyword}", Symbol(name))
    if is_refused or not is_built:
        is_construct = keyword in CONSTRUCTS or not keyword
        raise engine.failure(*complaints, code=3 if is_construct else 2)
