//! A constraint propagator.
//!
//! As in the paper, a constraint is a record cloned from a generic one, and gets its `propagate` method
//! from there. The variables are slots of a hash-table object. Each choice of the search is a world.

use std::collections::VecDeque;

use o3::prelude::*;
use o3::{Error, Inherit};

use crate::domain::Domain;

const ROLES: [&str; 3] = ["a", "b", "c"];

/// From the domains of a constraint's variables and their bounds, narrower domains.
type Narrowing = fn(&[Domain], &[(i64, i64)]) -> Vec<Domain>;

const GENERIC: [(&str, Narrowing); 3] = [
    ("sum", |d, b| {
        let (x, y, z) = (b[0], b[1], b[2]);
        vec![
            d[0].within(z.0 - y.1, z.1 - y.0),
            d[1].within(z.0 - x.1, z.1 - x.0),
            d[2].within(x.0 + y.0, x.1 + y.1),
        ]
    }),
    ("less", |d, b| {
        vec![
            d[0].within(i64::MIN, b[1].1 - 1),
            d[1].within(b[0].0 + 1, i64::MAX),
        ]
    }),
    ("differ", |d, b| {
        let avoiding = |domain: &Domain, (low, high)| {
            if low == high {
                domain.without(low)
            } else {
                domain.clone()
            }
        };
        vec![avoiding(&d[0], b[1]), avoiding(&d[1], b[0])]
    }),
];

#[derive(Clone, Copy)]
pub(crate) struct Network {
    /// Each has a slot for each variable: its domain, and the constraints on it.
    domains: ObjectId,
    constraints: ObjectId,
}

impl Network {
    pub(crate) fn new(env: &mut Env) -> o3::Result<Self> {
        let table = env
            .find_language("hash-table")
            .unwrap_or(LanguageId::STANDARD);
        let (domains, constraints) = (
            env.assert_object(NewObject::of(table))?,
            env.assert_object(NewObject::of(table))?,
        );
        let network = Self {
            domains,
            constraints,
        };
        // The prototype link is all the inheritance that a constraint needs.
        let record = LanguageObject::from(Record::new("constraint").slots(ROLES).slot("propagate"));
        let record =
            env.define_language(record.options(Options::new().inherit(Inherit::Nothing)))?;
        for (name, narrowing) in GENERIC {
            let method = Procedure::new(name, move |env: &mut Env| network.narrow(env, narrowing));
            env.assert_object(
                NewObject::named(name)
                    .language(record)
                    .slot("propagate", method),
            )?;
        }
        Ok(network)
    }

    pub(crate) fn variable(self, env: &mut Env, name: &str, domain: &Domain) -> o3::Result<()> {
        env.object(self.domains).set(name, domain)
    }

    pub(crate) fn domain(self, env: &mut Env, variable: &Symbol) -> o3::Result<Domain> {
        env.object(self.domains).get(variable)
    }

    pub(crate) fn constrain(
        self,
        env: &mut Env,
        generic: &str,
        variables: &[&str],
    ) -> o3::Result<()> {
        let clone = NewObject::new().prototype(env.object_named(generic)?.id());
        let clone = ROLES
            .iter()
            .zip(variables)
            .fold(clone, |clone, (role, name)| {
                clone.slot(*role, Value::symbol(*name))
            });
        let constraint = env.assert_object(clone)?;
        variables
            .iter()
            .try_for_each(|&name| env.object(self.constraints).add(name, constraint))
    }

    /// Narrows all domains as far as single constraints can. Answers false if one becomes empty.
    pub(crate) fn propagate(self, env: &mut Env) -> o3::Result<bool> {
        let all = env.object(self.domains).slots()?;
        self.propagate_from(env, all.into())
    }

    /// Every way to give each variable one value, in the order in which the variables were declared.
    pub(crate) fn solutions(self, env: &mut Env) -> o3::Result<Vec<Vec<i64>>> {
        env.what_if(|env| {
            if self.propagate(env)? {
                self.search(env)
            } else {
                Ok(Vec::new())
            }
        })
    }

    fn search(self, env: &mut Env) -> o3::Result<Vec<Vec<i64>>> {
        let mut solution = Vec::new();
        for variable in env.object(self.domains).slots()? {
            let domain = self.domain(env, &variable)?;
            let (low, high) = domain
                .bounds()
                .ok_or_else(|| Error::message("an empty domain"))?;
            if low < high {
                let middle = low + (high - low) / 2;
                let try_half = |half: Domain| {
                    env.what_if(|env| {
                        env.object(self.domains).set(&variable, &half)?;
                        let holds = self.propagate_from(env, [variable.clone()].into())?;
                        if holds {
                            self.search(env)
                        } else {
                            Ok(Vec::new())
                        }
                    })
                };
                let [lower, upper] =
                    [domain.within(low, middle), domain.within(middle + 1, high)].map(try_half);
                return Ok([lower?, upper?].concat());
            }
            solution.push(low);
        }
        Ok(vec![solution])
    }

    fn propagate_from(self, env: &mut Env, mut changed: VecDeque<Symbol>) -> o3::Result<bool> {
        while let Some(variable) = changed.pop_front() {
            if self.domain(env, &variable)?.bounds().is_none() {
                return Ok(false);
            }
            for constraint in env.object(self.constraints).all(&variable)? {
                let narrowed = env.object(constraint).send("propagate", &[])?;
                changed.extend(narrowed.unwrap_or_default().to::<Vec<Symbol>>()?);
            }
        }
        Ok(true)
    }

    /// The `propagate` method of a constraint. It answers the variables that it has narrowed.
    fn narrow(self, env: &mut Env, narrowing: Narrowing) -> o3::Result<Vec<Symbol>> {
        let constraint = env
            .receiver()
            .ok_or_else(|| Error::message("propagate must be sent to a constraint"))?;
        let (mut variables, mut domains) = (Vec::new(), Vec::new());
        for role in ROLES {
            if let Some(variable) = env.object(constraint).find(role)? {
                domains.push(self.domain(env, &variable)?);
                variables.push(variable);
            }
        }
        let bounds: Option<Vec<_>> = domains.iter().map(Domain::bounds).collect();
        let narrowed = bounds
            .map(|bounds| narrowing(&domains, &bounds))
            .unwrap_or_default();
        let mut changed = Vec::new();
        for ((variable, old), new) in variables.into_iter().zip(domains).zip(narrowed) {
            if new != old {
                env.object(self.domains).set(&variable, &new)?;
                changed.push(variable);
            }
        }
        Ok(changed)
    }
}
