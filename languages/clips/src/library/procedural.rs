//! Variables, calls by name, evaluation, and the clock.

use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use o3_kernel::{Env, Procedure, Result, Value};

use super::{Arguments, Library};
use crate::error::{ClipsError, misuse, unknown};
use crate::reading::form::{Reader, read_one};
use crate::reading::scan::{Atom, Scanner, Token};
use crate::reading::value::{spelling, symbol};
use crate::runtime::callee::Callee;
use crate::runtime::dispatch::{call_generic, call_next_method, has_next_method};
use crate::runtime::host::{Hearing, Lent, warn};
use crate::runtime::instance::carry_on;
use crate::tables::program::{Global, Program, rules};
use crate::tables::registry::{MAIN, Name};
use crate::tables::session::Session;
use crate::{code, construct, lint};

pub(super) fn define(library: &mut Library) {
    variables(library);
    library.add("void", 0..=0, |_, _| Ok(()));
    library.add("%count", 1..=1, |_, a| {
        Arguments::new("loop-for-count", &a).integer(0)
    });
    library.add("%unsupported", 1..=1, |_, a| {
        Err::<(), _>(ClipsError::Unsupported(a.symbol(0)?).into())
    });
    library.add("%enter", 1..=1, |env, a| {
        Ok(Session::enter(env, &a.symbol(0)?))
    });
    library.add("%generic", 2.., |env, a| {
        call_generic(
            env,
            &Name {
                module: a.symbol(0)?,
                local: a.symbol(1)?,
            },
            &a[2..],
        )
    });
    library.add("call-next-method", 0..=0, |env, _| {
        call_next_method(env, None)
    });
    library.add("override-next-method", .., |env, a| {
        call_next_method(env, Some(&a))
    });
    library.add("next-methodp", 0..=0, |env, _| has_next_method(env));
    library.add("%try", 1..=1, |env, a| {
        let module = Session::module(env);
        let outcome = carry_on(env, |env| a[0].to::<Procedure>()?.call(env, &[]))?;
        Ok(outcome
            .is_none()
            .then(|| Session::enter(env, &module))
            .is_some())
    });
    for name in ["try", "timer"] {
        library.add(name, .., move |_, _| {
            Err::<(), _>(misuse(format!("`{name}` cannot be called by name")))
        });
    }
    library.add("set-error", 1..=1, |env, a| {
        Session::edit(env).error = Some(a[0].clone());
        Ok(())
    });
    library.add("get-error", 0..=0, |env, _| {
        Ok(Session::edit(env).error.clone())
    });
    library.add("clear-error", 0..=0, |env, _| {
        Ok(Session::edit(env).error.take())
    });
    library.add("random", 0..=2, random);
    library.add("seed", 1..=1, |env, a| {
        rules(env)?.seed(env, a.truncated(0)? as u32)
    });
    library.add("time", 0..=0, |_, _| Ok(now()));
    for name in ["gm-time", "local-time"] {
        library.add(name, 0..=0, |_, _| Ok(calendar(now() as i64)));
    }
    library.add("operating-system", 0..=0, |_, _| {
        Ok(symbol(&std::env::consts::OS.to_uppercase()))
    });
    library.scoped(evaluation);
}

fn variables(library: &mut Library) {
    library.add("%unbound", 1..=1, |_, a| {
        Err::<(), _>(ClipsError::Unbound(a.symbol(0)?).into())
    });
    library.add("%binding", 1..=1, |env, a| {
        let name = a.symbol(0)?;
        Session::edit(env)
            .bindings
            .get(&name)
            .cloned()
            .ok_or_else(|| ClipsError::Unbound(name).into())
    });
    library.add("%set-binding", 1..=2, |env, a| {
        let bindings = &mut Session::edit(env).bindings;
        match a.get(1) {
            Some(value) => bindings.insert(a.symbol(0)?, value.clone()),
            None => drop(bindings.remove(&a.symbol(0)?)),
        }
        Ok(a.get(1).cloned())
    });
    library.add("%global", 1..=1, |env, a| Global::get(env, &a.symbol(0)?));
    library.add("%late-global", 1..=1, |env, a| {
        let (
            Program {
                globals, modules, ..
            },
            name,
        ) = (Program::of(env), Name::parse(a.word(0)?, &MAIN.into()));
        let found = globals.find(modules, &name.module, name.local.as_str());
        let slot = found
            .ok_or_else(|| unknown("defglobal", &name.local))?
            .0
            .short();
        Global::get(env, &slot)
    });
    library.add("%set-global", 1..=2, |env, a| match a.get(1) {
        Some(value) => Global::set(env, &a.symbol(0)?, value).map(|()| value.clone()),
        None => Global::reset(env, &Name::parse(a.word(0)?, &MAIN.into())),
    });
}

fn evaluation(library: &mut Library) {
    library.add("funcall", 1.., |env, a| {
        let name = a.lexeme(0)?;
        match carry_on(env, |env| Callee::find(env, &Session::module(env), name))? {
            Some(_) => Callee::call(env, name, &a[1..]),
            None => Ok(false.into()),
        }
    });
    library.add("%apply", 1.., |env, a| {
        let lists = (1..a.len()).map(|index| Arguments::new("expand$", &a[index..]).fields(0));
        Callee::call(
            env,
            a.word(0)?,
            &lists.collect::<Result<Vec<_>>>()?.concat(),
        )
    });
    library.add("eval", 1..=1, |env, a| {
        code::obey(env, &read_one("eval", a.lexeme(0)?)?)
    });
    library.add("build", 1..=1, |env, a| {
        let text = a.lexeme(0)?;
        let build = |env: &mut Env| {
            let form = read_one("build", text)?;
            construct::define(env, &form, Some(text.into()))?
                .then_some(())
                .ok_or_else(|| form.expected("a construct"))
        };
        Ok(carry_on(env, build)?.is_some())
    });
    library.add("check-syntax", 1..=1, |env, a| {
        Ok(check_syntax(env, a.lexeme(0)?))
    });
    library.add("exit", 0..=1, |_, a| {
        let status = a.optional(0, Arguments::integer)?.unwrap_or(0);
        Err::<(), _>(ClipsError::Exit(status as i32).into())
    });
}

/// False if all is well, a symbol if the text is not one form, and else what CLIPS would refuse in it, and false.
fn check_syntax(env: &Env, text: &str) -> Value {
    let mut tokens = Scanner::new(text);
    match (tokens.next(), tokens.next()) {
        (Some(Token::Open), Some(Token::Atom(Atom::Literal(head))))
            if spelling(&head).is_some() => {}
        (Some(Token::Open), _) => return symbol("EXPECTED-SYMBOL_TYPE-AFTER-LEFT-PARENTHESIS"),
        _ => return symbol("MISSING-LEFT-PARENTHESIS"),
    }
    let (mut reader, mut fork, heard) = (
        Reader::new("check-syntax", text),
        env.fork(),
        Hearing::default(),
    );
    *fork.extension_mut() = Lent(Arc::new(heard.clone()));
    o3_worlds::Console::end_scenario(&mut fork);
    let checked = reader.next().and_then(|first| match first {
        Some((form, _)) if !construct::define(&mut fork, &form, None)? => {
            code::thunk(&mut fork, &form).map(|_| lint::command(&mut fork, &form))
        }
        _ => Ok(()),
    });
    match checked.map_or_else(|error| error.to_string(), |()| heard.text()) {
        fault if !fault.is_empty() => Value::list([fault.into(), Value::from(false)]),
        _ if !matches!(reader.next(), Ok(None)) => {
            symbol("EXTRANEOUS-INPUT-AFTER-LAST-PARENTHESIS")
        }
        _ => false.into(),
    }
}

fn random(env: &mut Env, a: Arguments<'_>) -> Result<i64> {
    let number = i128::from(rules(env)?.roll(env)?);
    let bounds = a
        .optional(0, Arguments::integer)?
        .zip(a.optional(1, Arguments::integer)?);
    match bounds.map(|(least, most)| (i128::from(least), i128::from(most))) {
        Some((least, most)) if least <= most => {
            return Ok((least + number % (most - least + 1)) as i64);
        }
        _ if a.is_empty() => {}
        _ => warn(
            env,
            a.domain("it takes no bounds, or a lower and an upper one"),
        ),
    }
    Ok(number as i64)
}

fn now() -> f64 {
    SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .map_or(0.0, |since| since.as_secs_f64())
}

/// Year, month, day, hour, minute, second, weekday, days since New Year, and whether it is summer time.
fn calendar(seconds: i64) -> Value {
    const WEEK: [&str; 7] = [
        "Thursday",
        "Friday",
        "Saturday",
        "Sunday",
        "Monday",
        "Tuesday",
        "Wednesday",
    ];
    let is_leap = |year: i64| year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let (days, time) = (seconds / 86_400, seconds % 86_400);
    let (mut year, mut day_of_year) = (1970, days);
    while day_of_year >= 365 + i64::from(is_leap(year)) {
        (year, day_of_year) = (year + 1, day_of_year - 365 - i64::from(is_leap(year)));
    }
    let (mut month, mut day) = (1, day_of_year);
    for length in [
        31,
        28 + i64::from(is_leap(year)),
        31,
        30,
        31,
        30,
        31,
        31,
        30,
        31,
        30,
    ] {
        if day < length {
            break;
        }
        (month, day) = (month + 1, day - length);
    }
    let numbers = [year, month, day + 1, time / 3600, time / 60 % 60, time % 60].map(Value::Int);
    Value::list(numbers.into_iter().chain([
        symbol(WEEK[days as usize % 7]),
        day_of_year.into(),
        false.into(),
    ]))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_calendar_knows_leap_years() {
        assert_eq!(
            super::calendar(951_868_799).to_string(),
            "(2000 2 29 23 59 59 Tuesday 59 #f)"
        );
        assert_eq!(
            super::calendar(1_797_741_735).to_string(),
            "(2026 12 20 4 42 15 Sunday 353 #f)"
        );
    }
}
