//! A syntax error has a file, a line and a column, and changes nothing.

use o3_kernel::{Env, Value};
use o3_script::{ScriptError, Scripts, Source};

fn error(text: &str) -> String {
    let mut env = Env::new();
    let error = env
        .load("pump.o3", &format!("(define x 1) (object 'pump)\n{text}"))
        .unwrap_err();
    assert!(
        matches!(
            error.downcast_ref(),
            Some(ScriptError::Syntax(_) | ScriptError::TooLarge { .. })
        ),
        "{error}"
    );
    assert_eq!(
        (env.global("x"), env.fork().find_object("pump").unwrap()),
        (None, None)
    );
    error.to_string()
}

#[test]
fn messages() {
    let texts = [
        "(println (+ 1 2)",
        "(println 1))",
        "(list [1 2)]",
        "(list \"año\" \"open)",
        "\r\n\r(list \"\\q\")",
        "(a . b c)",
        "( . a)",
        "#\\a",
        "(list “curly”)",
        "#| open",
        "'",
        "99999999999999999999",
        "()",
        "(if)",
        "(let ((x)) x)",
        "(lambda (a a) a)",
        "(lambda (1) 1)",
        "(lambda (a))",
        "(list (define y 1))",
        "(list cond)",
        "(do)",
        "(let ((y 1)) (at-load y))",
        "(object 'o :world)",
        "(object 'o 5)",
        "`,@x",
        "(define-syntax m (syntax-rules () ((_ a ...) (list a)))) (m 1)",
        "(define-syntax m (syntax-rules () ((_ a) (list a ...)))) (m 1)",
    ];
    insta::assert_snapshot!(
        texts
            .map(|text| format!("{text:?}\n    {}", error(text)))
            .join("\n")
    );
}

#[test]
fn nesting_on_both_sides_of_the_limit() {
    let nested = |depth: usize| format!("{}0{}", "(+ 1 ".repeat(depth), ")".repeat(depth));
    let work = move || {
        assert_eq!(Env::new().eval(&nested(1000)).unwrap(), Value::from(1000));
        let closures = format!("{}7{}", "((lambda () ".repeat(499), "))".repeat(499));
        assert_eq!(Env::new().eval(&closures).unwrap(), Value::from(7));
        for text in [nested(1001), nested(1_000_000), "'".repeat(1_000_000) + "a"] {
            assert!(error(&text).ends_with("more than 1000 levels of nesting"));
        }
    };
    std::thread::Builder::new()
        .stack_size(512 << 10)
        .spawn(work)
        .unwrap()
        .join()
        .unwrap();
}

#[test]
fn what_was_printed_before_an_error_is_kept() {
    let mut env = Env::new();
    assert!(env.eval("(println 1) (car 0)").is_err());
    assert_eq!(env.take_output(), "1\n");
}

#[test]
fn includes_need_the_host_and_must_end() {
    let mut env = Env::new();
    let refused = env.eval("(include \"other.o3\")").unwrap_err();
    assert!(matches!(
        refused.downcast_ref(),
        Some(ScriptError::Include { .. })
    ));

    env.include_from(|_, path| Ok(Source::new(path, "(include \"other.o3\")")));
    let endless = env.eval("(include \"other.o3\")").unwrap_err();
    assert!(matches!(
        endless.downcast_ref(),
        Some(ScriptError::TooLarge { .. })
    ));
}
