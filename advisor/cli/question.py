from advisor.analysis.history import history_of as history_of
