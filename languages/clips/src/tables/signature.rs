//! The types that CLIPS declares for the arguments and results of its functions. The library here takes more than
//! these, so they serve only for warnings and for reflection.

use std::collections::HashMap;
use std::hash::BuildHasherDefault;
use std::sync::LazyLock;

use ahash::AHasher;

use super::types::Types;

/// In the notation of `get-function-restrictions`: the types of any argument, and then those of the first, the second
/// and so on where they differ. See [`Types::of_letters`].
#[rustfmt::skip]
const ARGUMENTS: &[(&str, &str)] = &[
    ("*;*;y", "send"),
    ("*;iny;y;l", "slot-insert$"),
    ("*;iny;y;l;l", "slot-replace$"),
    ("*;l;l;syn", "sub-string"),
    ("*;ldsyn", "printout"),
    ("*;ldsyn;s", "format"),
    ("*;lf", "duplicate modify"),
    ("*;lf;ldsyn", "ppfact"),
    ("*;m", "delete-member$ replace-member$"),
    ("*;m;l", "insert$"),
    ("*;m;l;l", "replace$"),
    ("*;sy", "funcall get-region"),
    ("*;sy;ldsyn;s", "open"),
    ("*;syn;syn;l", "str-compare"),
    ("*;y", "dynamic-put list-watch-items preview-generic put sort unwatch watch"),
    ("*;y;l", "call-specific-method slot-direct-insert$"),
    ("*;y;l;l", "slot-direct-replace$"),
    ("*;y;l;ldsyn", "ppdefmethod"),
    ("*;y;ly", "undefmethod"),
    ("*;y;sy", "print-region"),
    (";*;m", "member$"),
    (";iyn;yn", "instance-address"),
    (";l;m", "nth$"),
    (";ldsyn", "get-char read read-number readline rewind tell"),
    (";ldsyn;l", "put-char unget-char"),
    (";ldsyn;l;y", "seek"),
    (";lf;y", "fact-slot-value"),
    (";m;m", "subsetp"),
    (";s", "set-locale"),
    (";y;ldsyn", "ppdefclass ppdeffacts ppdeffunction ppdefgeneric ppdefglobal ppdefinstances ppdefmodule ppdefrule \
        ppdeftemplate"),
    ("f", "fact-index"),
    ("fly", "retract"),
    ("infly", "dependencies dependents timetag"),
    ("iny", "unmake-instance"),
    ("l", "evenp exit oddp random run seed setgen"),
    ("l;*", "facts"),
    ("l;iny;y", "slot-delete$"),
    ("l;m", "delete$ subseq$"),
    ("l;y", "get-method-restrictions slot-direct-delete$"),
    ("ld", "!= * ** + - / < <= <> = > >= abs acos acosh acot acoth acsc acsch asec asech asin asinh atan atan2 \
        atanh cos cosh cot coth csc csch deg-grad deg-rad div exp float grad-deg integer log log10 max min \
        mod rad-deg round sec sech set-profile-percent-threshold sin sinh sqrt tan tanh"),
    ("ldsyn", "close flush"),
    ("lf", "fact-existp fact-relation fact-slot-names"),
    ("m", "difference$ expand$ first$ implode$ intersection$ length$ rest$ union$"),
    ("niy", "instance-existp"),
    ("ny", "instance-name-to-symbol"),
    ("s", "assert-string check-syntax explode$ str-assert"),
    ("sy", "batch batch* bload bload-facts bload-instances bsave build chdir dribble-on eval fetch load load* \
        load-facts load-instances remove rename restore-instances save system toss"),
    ("syn", "lowcase str-byte-length str-index str-length str-replace string-to-field upcase"),
    ("synld", "str-cat sym-cat"),
    ("y", "agenda apropos browse-classes class-abstractp class-existp class-reactivep class-slots \
        class-subclasses class-superclasses conserve-mem defclass-module deffacts-module deffunction-module \
        defgeneric-module defglobal-module definstances-module defrule-module deftemplate-module \
        deftemplate-slot-allowed-values deftemplate-slot-cardinality deftemplate-slot-default-value \
        deftemplate-slot-defaultp deftemplate-slot-existp deftemplate-slot-facet-existp \
        deftemplate-slot-facet-value deftemplate-slot-multip deftemplate-slot-names deftemplate-slot-range \
        deftemplate-slot-singlep deftemplate-slot-types describe-class dynamic-get focus get \
        get-defclass-list get-deffacts-list get-deffunction-list get-defgeneric-list get-defglobal-list \
        get-definstances-list get-defmessage-handler-list get-defmethod-list get-defrule-list \
        get-deftemplate-list get-fact-list get-function-restrictions get-watch-item instances join-activity \
        list-defclasses list-deffacts list-deffunctions list-defgenerics list-defglobals list-definstances \
        list-defmessage-handlers list-defmethods list-defrules list-deftemplates matches \
        message-handler-existp ppdefmessage-handler preview-send profile refresh refresh-agenda remove-break \
        rules set-break set-class-defaults-mode set-current-module set-salience-evaluation \
        set-sequence-operator-recognition set-strategy show-breaks show-defglobals slot-allowed-classes \
        slot-allowed-values slot-cardinality slot-default-value slot-direct-accessp slot-existp slot-facets \
        slot-initablep slot-publicp slot-range slot-sources slot-types slot-writablep subclassp superclassp \
        symbol-to-instance-name undefclass undeffacts undeffunction undefgeneric undefglobal undefinstances \
        undefmessage-handler undefrule undeftemplate"),
    ("y;sy", "bsave-facts bsave-instances save-facts save-instances"),
    ("yin", "instance-name"),
];

/// The functions that are left out may answer anything.
#[rustfmt::skip]
const RESULTS: &[(&str, &str)] = &[
    ("ld", "+ - * abs min max mod round"),
    ("l", "div integer length$ random"),
    ("d", "/ float sqrt ** exp log log10 sin cos tan pi time"),
    ("s", "str-cat implode$ format"),
    ("y", "= <> < > <= >= eq neq not and or numberp integerp floatp symbolp stringp lexemep multifieldp evenp \
        oddp subsetp gensym gensym*"),
    ("m", "create$ explode$ first$ rest$ subseq$ insert$ delete$ replace$"),
    ("v", "printout print println facts instances agenda reset clear run halt retract"),
];

type Index = HashMap<&'static str, &'static str, BuildHasherDefault<AHasher>>;

fn index(table: &[(&'static str, &'static str)]) -> Index {
    let row = |&(types, names): &(_, &'static str)| names.split(' ').map(move |name| (name, types));
    table.iter().flat_map(row).collect()
}

/// What is declared of a function's arguments, if anything.
pub(crate) fn restrictions(function: &str) -> Option<&'static str> {
    static INDEX: LazyLock<Index> = LazyLock::new(|| index(ARGUMENTS));
    INDEX.get(function).copied()
}

/// The types of one argument, counted from 0.
pub(crate) fn argument_types(function: &str, position: usize) -> Types {
    let mut parts = restrictions(function).unwrap_or_default().split(';');
    let usual = parts.next().unwrap_or_default();
    Types::of_letters(
        parts
            .nth(position)
            .filter(|own| !own.is_empty())
            .unwrap_or(usual),
    )
}

pub(crate) fn result_types(function: &str) -> Option<Types> {
    static INDEX: LazyLock<Index> = LazyLock::new(|| index(RESULTS));
    INDEX.get(function).copied().map(Types::of_letters)
}

/// The fewest arguments that CLIPS takes, where the library here takes fewer.
pub(crate) fn least(function: &str) -> Option<usize> {
    matches!(function, "+" | "*" | "and" | "or").then_some(2)
}
