-- Records that were set aside. The number in a table's name is its format. They are made when first
-- needed, and a release that does not know them leaves them alone.

CREATE TABLE IF NOT EXISTS former_accounts_1 (
    number INTEGER PRIMARY KEY,
    user TEXT NOT NULL,
    uid INTEGER NOT NULL,
    -- The moment at which it ended.
    time INTEGER NOT NULL,
    id TEXT NOT NULL,
    -- The account is known to have been deleted, and did not merely vanish.
    deleted INTEGER NOT NULL,
    checkpoint TEXT NOT NULL,
    checkpoint_time INTEGER
);
CREATE INDEX IF NOT EXISTS former_accounts_1_by_user ON former_accounts_1 (user);

-- As in events, in the order of their rowids.
CREATE TABLE IF NOT EXISTS former_events_1 (
    account INTEGER NOT NULL,
    id TEXT NOT NULL,
    time INTEGER NOT NULL,
    turn INTEGER NOT NULL,
    fact TEXT NOT NULL,
    imported INTEGER NOT NULL,
    pid INTEGER,
    -- What it was folded by. NULL where that is as for the row before.
    profile TEXT
);
CREATE INDEX IF NOT EXISTS former_events_1_by_account ON former_events_1 (account);
