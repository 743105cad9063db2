//! What a script can no longer reach is reclaimed, and nothing else is.

use std::sync::{Arc, Mutex};

use o3_kernel::{Env, Procedure, Value};
use o3_script::Scripts;

const CHURN: &str = "
    (define shared (create-slot '((name unit) (value cm))))
    (define (churn n)
      (do ((i 0 (+ i 1))) ((= i n))
        (define (ping) (set! i i) pong)
        (define (pong) (list ping object))
        (define object (create-object '() (list shared `(method ,ping))))
        (set-slot-value! object 'me object)))";

fn churning() -> Env {
    let mut env = Env::new();
    env.eval(CHURN).unwrap();
    env
}

fn held(env: &Env) -> usize {
    env.object_count() + env.variable_count()
}

#[test]
fn a_loop_of_objects_and_closures_in_cycles_holds_flat_memory() {
    let mut env = churning();
    env.eval("(churn 30000)").unwrap();
    assert!(held(&env) < 30_000, "{}", held(&env));
}

#[test]
fn so_does_a_run_of_rules_that_each_make_a_little() {
    let mut env = churning();
    let rules = "(defkind tick n) (make tick (n 0))
                 (defrule go (?t tick (n ?n)) (test (< ?n 15000)) => (churn 1) (change ?t (n (+ ?n 1))))";
    env.eval(rules).unwrap();
    env.eval("(run)").unwrap();
    assert!(held(&env) < 30_000, "{}", held(&env));
}

#[test]
fn whatever_can_be_reached_stays() {
    let program = "
        (define (thing n) (create-object '() `((n ,n))))
        (define (counter n) (lambda () (set! n (+ n 1)) n))
        (let ((local (thing 1)) (bag (create-object (list object-collection) '())) (next (counter 1)))
          (define captured (let ((hidden (thing 3))) (lambda () hidden)))
          (define heir (create-object (list (thing 4)) '()))
          (send bag 'add-object (thing 5))
          (object 'named (part ((thing 6))) :options (list :control (let ((kept (thing 7))) (lambda all kept))))
          (world 'w)
          (value (thing 8) :slot 'local :object 'named :world 'w)
          (churn 9000)
          (send (create-object '() `((inner ,(lambda () (churn 9000))))) 'inner)
          (cons (next)
                (map (lambda (one) (get-slot-value one 'n))
                     (list local (captured) heir (car (send bag 'objects)) (slot? 'part :object 'named :result 'value)
                           (execute 'part :object 'named) (slot? 'local :object 'named :world 'w :result 'value)))))";
    assert_eq!(
        churning().eval(program).unwrap().to_string(),
        "(2 1 3 4 5 6 7 8)"
    );
}

#[test]
fn a_closure_that_only_the_host_holds_keeps_its_variables() {
    let (mut env, handlers) = (churning(), Arc::new(Mutex::new(Vec::new())));
    let registered = handlers.clone();
    env.define_function("register", move |handler: Procedure| {
        registered.lock().unwrap().push(handler)
    });
    let program = "(begin
        (let ((n 41)) (define (bump) (set! n (+ n 1)) (again)) (define (again) bump n) (register bump))
        (churn 9000))";
    env.eval(program).unwrap();
    assert_eq!(
        handlers.lock().unwrap()[0].call(&mut env, &[]).unwrap(),
        Value::from(42)
    );
}

#[test]
fn a_fork_has_its_own_variables() {
    let mut env = churning();
    env.eval("(define next (let ((n 0)) (lambda () (set! n (+ n 1)) n)))")
        .unwrap();
    let mut fork = env.fork();
    assert_eq!(
        fork.eval("(next) (next) (set! next #f) (churn 9000) next")
            .unwrap(),
        Value::from(false)
    );
    assert_eq!(env.eval("(next)").unwrap(), Value::from(1));
}

#[test]
fn long_chains_of_closures_are_dropped_without_recursion() {
    let chain = "(procedure? (do ((i 0 (+ i 1)) (f #f (lambda () f))) ((= i 300000) f)))";
    assert_eq!(Env::new().eval(chain).unwrap(), Value::from(true));
}
