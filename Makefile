# Everything is installed into .build/library, and not into your own R library.
LIBRARY := $(CURDIR)/.build/library
export R_LIBS := $(LIBRARY)$(if $(R_LIBS),:$(R_LIBS))
export PATH := $(PATH):$(HOME)/.cargo/bin
CARGO_FLAGS := --manifest-path src/rust/Cargo.toml
SETUP := sh tools/dev/setup.sh
IMPORTS := generics parallelly ps utf8
TEST_PACKAGES := AER bit64 car caret clubSandwich emmeans estimatr future glmnet haven \
		lme4 lmtest lubridate MASS Matrix mice multcomp nnet parameters pls qtl S4Vectors sandwich \
		survival testthat tibble withr
FOR_TESTS := $(TEST_PACKAGES) plink1.9 gemma-doc
# conda-forge lacks two of those packages, and has three that Debian lacks.
FOR_CURRENT := $(filter-out clubSandwich S4Vectors,$(TEST_PACKAGES)) marginaleffects modelsummary pgenlibr

.PHONY: install demo test test-current snapshot lint docs dist check study clean

install:
	@$(SETUP) $(IMPORTS)
	@mkdir -p "$(LIBRARY)"
	MOCE_KEEP_BUILD=true R CMD INSTALL --library="$(LIBRARY)" .

demo: install
	@$(SETUP) pls
	@Rscript tools/dev/demo.R

test: install
	@$(SETUP) $(FOR_TESTS)
	@bash tools/dev/test.sh

test-current:
	@$(SETUP) plink2
	@bash tools/dev/test-current.sh $(IMPORTS) $(FOR_CURRENT)

snapshot: install
	@$(SETUP) survival withr
	Rscript tools/dev/snapshot.R

lint: install
	@$(SETUP) lintr testthat
	cargo fmt $(CARGO_FLAGS) --all --check
	cargo clippy $(CARGO_FLAGS) --locked --workspace --all-targets -- -D warnings
	Rscript tools/dev/lint.R

docs: install
	@$(SETUP) pkgload pls roxygen2
	Rscript tools/dev/docs.R

dist:
	@$(SETUP) $(IMPORTS) AER caret knitr pls rmarkdown pandoc
	sh tools/dev/dist.sh

check: dist
	@$(SETUP) $(FOR_TESTS) qpdf checkbashisms
	sh tools/dev/check.sh

# STUDY is the name of a script in inst/study. CONTRIBUTING.md lists them.
study: install
	@$(SETUP) glmnet multtest pls survival susieR gemma gemma-doc
	cd inst/study && OPENBLAS_NUM_THREADS=1 Rscript $(or $(STUDY),$(error Set STUDY)).R

clean:
	rm -rf .build src/rust/target src/*.o src/*.so inst/study/cache moce_*.tar.gz
