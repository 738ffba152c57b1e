//! Sets `cfg(unoptimised)`, under which vector arithmetic is not inlined. With no optimiser to
//! share stack slots, an inlined double-double kernel would overflow a thread's stack.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(unoptimised)");
    if std::env::var("OPT_LEVEL").is_ok_and(|level| level == "0") {
        println!("cargo::rustc-cfg=unoptimised");
    }
}
