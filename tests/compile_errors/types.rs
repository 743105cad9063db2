#[derive(o3::Fact)]
struct Applicant {
    name: String,
    score: u32,
}

#[derive(o3::Fact)]
struct Approved {
    who: String,
}

fn main() {
    let _ = o3::rule!(constant: Applicant { name, score: true } => Approved { who: name });
    let _ = o3::rule!(join: Applicant { name, score }, not Approved { who: score } => Approved { who: name });
    let _ = o3::rule!(test: Applicant { name, score }, if score => Approved { who: name });
    let _ = o3::rule!(conclusion: Applicant { score } => Approved { who: score });
    let _ = o3::rule!(option: Applicant { name: Some(name) } => Approved { who: name });
    let _ = o3::rule!(sum: let all = sum(name) over Applicant { name } => Approved { who: all });
}
