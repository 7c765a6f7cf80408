-- A plant nursery's database, as a program other than Rex might have made it.
CREATE TABLE growers (
  id INTEGER PRIMARY KEY,
  full_name VARCHAR(80) NOT NULL UNIQUE
);

CREATE TABLE plants (
  id INTEGER PRIMARY KEY,
  common_name VARCHAR(80) NOT NULL,
  unit_price DECIMAL(6, 2) NOT NULL,
  grower_id INTEGER NOT NULL REFERENCES growers (id)
);

CREATE TABLE beds (
  id INTEGER PRIMARY KEY,
  label VARCHAR(20) NOT NULL
);

CREATE TABLE beds_plants (
  bed_id INTEGER NOT NULL REFERENCES beds (id) ON DELETE CASCADE,
  plant_id INTEGER NOT NULL REFERENCES plants (id) ON DELETE CASCADE,
  PRIMARY KEY (bed_id, plant_id)
);

INSERT INTO growers VALUES (1, 'Ines Moreau');
INSERT INTO plants VALUES (1, 'Foxglove', 4.25, 1), (2, 'Sea holly', 6.75, 1);
INSERT INTO beds VALUES (1, 'South wall');
INSERT INTO beds_plants VALUES (1, 2);
