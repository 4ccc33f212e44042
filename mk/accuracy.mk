.PHONY: accuracy accuracy-publish

ACCURACY_DIR ?= build/accuracy

accuracy: build released
	$(GO) run ./bench/sites -released $(RELEASED_DIR)/bin/extrap -out $(ACCURACY_DIR)

# Puts the last run's tables and picture into the manual.
accuracy-publish: $(ACCURACY_DIR)/result.md $(ACCURACY_DIR)/sites.svg
	sed -i -e '/^<!-- make accuracy-publish/,/^<!-- end/{/^<!--/!d}' -e '/^<!-- make accuracy-publish/r $<' docs/accuracy.md
	cp $(ACCURACY_DIR)/sites.svg docs/sites.svg
