//! A rule as it is written.

use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::{
    Block, Error, Expr, ExprStruct, Ident, LitStr, Path, Result, Token, Type, braced,
    parenthesized, token,
};

mod word {
    syn::custom_keyword!(any);
    syn::custom_keyword!(by);
    syn::custom_keyword!(exists);
    syn::custom_keyword!(forall);
    syn::custom_keyword!(has);
    syn::custom_keyword!(not);
    syn::custom_keyword!(over);
    syn::custom_keyword!(since);
}

pub(crate) struct Rule {
    pub(super) name: Ident,
    pub(super) conditions: Vec<Condition>,
    pub(super) action: Action,
    pub(super) since: Option<LitStr>,
}

pub(super) enum Action {
    Conclude(Vec<ExprStruct>),
    /// The pattern for the environment, and the statements.
    Run(Box<syn::Pat>, Block),
}

pub(super) enum Condition {
    Pattern(Pattern),
    Test(Expr),
    Let(Variable, Expr),
    For(Variable, Expr),
    Aggregate(Variable, Aggregate),
    Not(Vec<Condition>),
    Exists(Vec<Condition>),
    ForAll(Vec<Condition>),
}

/// A new variable, and its type if that is written.
pub(super) struct Variable(pub(super) Ident, pub(super) Option<Box<Type>>);

pub(super) struct Aggregate {
    pub(super) function: Ident,
    pub(super) operand: Option<Expr>,
    pub(super) keys: Vec<Ident>,
    pub(super) over: Vec<Condition>,
}

pub(super) struct Pattern {
    pub(super) label: Option<Ident>,
    pub(super) takes_subkinds: bool,
    pub(super) kind: Path,
    pub(super) fields: Vec<Field>,
}

pub(super) struct Field {
    pub(super) name: Ident,
    pub(super) reading: Reading,
    pub(super) term: Term,
}

/// What of a field a term is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reading {
    Whole,
    /// `field: Some(term)`
    Some,
    /// `field has term`
    Each,
}

pub(super) enum Term {
    Any,
    Variable(Ident),
    Value(Expr),
}

impl Parse for Rule {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let name = input.parse()?;
        input.parse::<Token![:]>()?;
        let mut conditions = Vec::new();
        while input.parse::<Option<Token![=>]>>()?.is_none() {
            if input.is_empty() {
                return Err(input.error("expected `=>` and what follows from the conditions"));
            }
            conditions.push(input.parse()?);
            if !input.peek(Token![=>]) && !input.is_empty() {
                input.parse::<Token![,]>()?;
            }
        }
        let action = input.parse()?;
        input.parse::<Option<Token![,]>>()?;
        let since = input
            .parse::<Option<word::since>>()?
            .map(|_| input.parse())
            .transpose()?;
        Ok(Self {
            name,
            conditions,
            action,
            since,
        })
    }
}

impl Parse for Action {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        if input.parse::<Option<Token![|]>>()?.is_some() {
            let env = syn::Pat::parse_single(input)?;
            input.parse::<Token![|]>()?;
            return Ok(Self::Run(Box::new(env), input.parse()?));
        }
        let mut facts = vec![input.parse()?];
        while input.parse::<Option<Token![,]>>()?.is_some()
            && !input.is_empty()
            && !input.peek(word::since)
        {
            facts.push(input.parse()?);
        }
        Ok(Self::Conclude(facts))
    }
}

impl Parse for Condition {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let is_label = input.peek2(Token![@]);
        Ok(if input.parse::<Option<Token![if]>>()?.is_some() {
            Self::Test(input.parse()?)
        } else if input.parse::<Option<Token![let]>>()?.is_some() {
            let (variable, _) = (input.parse()?, input.parse::<Token![=]>()?);
            match Aggregate::is_next(input) {
                true => Self::Aggregate(variable, input.parse()?),
                false => Self::Let(variable, input.parse()?),
            }
        } else if input.parse::<Option<Token![for]>>()?.is_some() {
            let (variable, _) = (input.parse()?, input.parse::<Token![in]>()?);
            Self::For(variable, input.parse()?)
        } else if !is_label && input.parse::<Option<word::not>>()?.is_some() {
            Self::Not(group(input)?)
        } else if !is_label && input.parse::<Option<word::exists>>()?.is_some() {
            Self::Exists(group(input)?)
        } else if !is_label && let Some(word) = input.parse::<Option<word::forall>>()? {
            match group(input)? {
                inner if inner.len() > 1 => Self::ForAll(inner),
                _ => {
                    return Err(Error::new(
                        word.span,
                        "expected `forall (each, condition, ...)`",
                    ));
                }
            }
        } else {
            Self::Pattern(input.parse()?)
        })
    }
}

/// One `T`, or several in parentheses.
fn group<T: Parse>(input: ParseStream<'_>) -> Result<Vec<T>> {
    if !input.peek(token::Paren) {
        return Ok(vec![input.parse()?]);
    }
    let inner;
    parenthesized!(inner in input);
    Ok(Punctuated::<T, Token![,]>::parse_terminated(&inner)?
        .into_iter()
        .collect())
}

impl Parse for Variable {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let name = input.parse()?;
        let colon = input.parse::<Option<Token![:]>>()?;
        Ok(Self(name, colon.map(|_| input.parse()).transpose()?))
    }
}

impl Aggregate {
    /// It starts as a call does, but no expression goes on with `by` or `over`.
    fn is_next(input: ParseStream<'_>) -> bool {
        input.peek(Ident)
            && input.peek2(token::Paren)
            && (input.peek3(word::by) || input.peek3(word::over))
    }
}

impl Parse for Aggregate {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let (function, mut operands): (Ident, Vec<Expr>) = (input.parse()?, group(input)?);
        if !matches!(
            (&*function.to_string(), operands.len()),
            ("count", 0) | ("sum" | "min" | "max" | "collect", 1)
        ) {
            let message = "expected `count()`, or `sum`, `min`, `max` or `collect` of one value";
            return Err(Error::new(function.span(), message));
        }
        let keys = input
            .parse::<Option<word::by>>()?
            .map_or(Ok(Vec::new()), |_| group(input))?;
        input.parse::<word::over>()?;
        Ok(Self {
            function,
            operand: operands.pop(),
            keys,
            over: group(input)?,
        })
    }
}

impl Parse for Pattern {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let label = input.peek2(Token![@]).then(|| input.parse()).transpose()?;
        input.parse::<Option<Token![@]>>()?;
        let takes_subkinds = input.parse::<Option<word::any>>()?.is_some();
        let (kind, mut fields) = (input.parse()?, Vec::new());
        if input.peek(token::Brace) {
            let inner;
            braced!(inner in input);
            while !inner.is_empty() && inner.parse::<Option<Token![..]>>()?.is_none() {
                fields.push(inner.parse()?);
                if !inner.is_empty() {
                    inner.parse::<Token![,]>()?;
                }
            }
        }
        Ok(Self {
            label,
            takes_subkinds,
            kind,
            fields,
        })
    }
}

impl Parse for Field {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let name: Ident = input.parse()?;
        let (reading, term) = if input.parse::<Option<word::has>>()?.is_some() {
            (Reading::Each, Term::of(input.parse()?))
        } else if input.parse::<Option<Token![:]>>()?.is_none() {
            (Reading::Whole, Term::Variable(name.clone()))
        } else {
            match input.parse()? {
                Expr::Call(call)
                    if call.args.len() == 1
                        && name_of(&call.func).is_some_and(|name| name == "Some") =>
                {
                    (Reading::Some, Term::of(call.args[0].clone()))
                }
                other => (Reading::Whole, Term::of(other)),
            }
        };
        Ok(Self {
            name,
            reading,
            term,
        })
    }
}

impl Term {
    /// As in a Rust pattern, a lone name is a variable unless it starts with a capital.
    fn of(expression: Expr) -> Self {
        let is_variable = |name: &&Ident| !crate::bare(name).starts_with(char::is_uppercase);
        match (name_of(&expression).filter(is_variable), &expression) {
            (Some(name), _) => Self::Variable(name.clone()),
            (_, Expr::Infer(_)) => Self::Any,
            _ => Self::Value(expression),
        }
    }
}

/// The name that an expression consists of, if it is no more.
pub(super) fn name_of(expression: &Expr) -> Option<&Ident> {
    match expression {
        Expr::Path(path) => path.path.get_ident(),
        Expr::Group(group) => name_of(&group.expr),
        _ => None,
    }
}
