-- The tables of a Santa Ana forms server that a migration reads, with what is awkward in real ones: a name on two
-- pages, an empty group, a form with no version, and an entry that no longer fits its form.
create function id(number integer) returns uuid return ('00000000-0000-4000-8000-' || lpad(number::text, 12, '0'))::uuid;

create table formularios_usuario as
select 'ixchel' as nombre_usuario, 'Ixchel Coy' as nombre, 'ixchel@example.com' as correo, 'HASH' as password,
       true as activo, false as acceso_web, false as is_superuser;
create table formularios_categoria as select id(1) as id, 'Caña' as nombre, 'Muestreos' as descripcion;

create table formularios_formulario as
select id(number) as id, nombre, '' as descripcion, id(1) as categoria_id, false as es_publico, null::integer as periodicidad,
       date '2025-01-01' as disponible_desde_fecha, date '2999-01-01' as disponible_hasta_fecha
from (values (10, 'Muestreo'), (11, 'Sin versión')) forms (number, nombre);
create table formularios_user_formulario as select id(10) as id_formulario_id, 'ixchel' as id_usuario_id;
create table formularios_formularioindexversion as select id(20) as id_index_version, timestamptz '2025-10-01Z' as fecha_creacion;
create table formularios_formularios_index_version as select id(20) as id_index_version, id(10) as id_formulario;

create table formularios_pagina as
select id(number) as id_pagina, number as secuencia, 'General' as nombre, '' as descripcion from generate_series(30, 31) number;
create table formularios_pagina_index_version as select id_pagina, id(20) as id_index_version from formularios_pagina;
create table formularios_pagina_version as
select secuencia::text as id_pagina_version, id_pagina, timestamptz '2025-10-01Z' as fecha_creacion from formularios_pagina;

create temporary table fields (number, page, clase, nombre_campo, requerido, config) as values
    (40, '30', 'number', 'peso', true, null),
    (41, '30', 'calc', 'doble', false, json_build_object('vars', array['peso'], 'operation',
        E'interface Props {\n  peso: number;\n};\n\nconst twice = (props: Props): string => String(props.peso * 2);\n\nexport default twice;')::text),
    (42, '30', 'dataset', 'finca', false,
        json_build_object('dataset', json_build_object('fuente_id', id(60), 'key_column', 'id', 'label_column', 'nombre'))::text),
    (43, '30', 'group', 'tallos', false, null),
    (44, '30', 'group', 'vacio', false, null),
    (45, '30', 'number', 'brix', false, null),
    (46, '31', 'number', 'peso', false, null);
create table formularios_campo as
select id(number) as id_campo, clase, nombre_campo, nombre_campo as etiqueta, '' as ayuda, config, requerido from fields;
create table formularios_pagina_campo as select id(number) as id_campo, number as sequence, page as id_pagina_version from fields;
create table formularios_grupo (id_grupo, id_campo_group) as values (id(50), id(43)), (id(51), id(44));
create table formularios_campo_grupo as select 1 as id, id(45) as id_campo, id(50) as id_grupo;

create table formularios_fuente_datos as
select id(60) as id, 'Fincas' as nombre, '["id", "nombre"]'::jsonb as columnas, now() as fecha_subida;
create table formularios_fuente_datos_valor as
select id(61) as id, id(60) as fuente_id, 'nombre' as columna, '7' as key_text, 'La Ceiba' as label_text,
       '{"id": "7", "nombre": "La Ceiba"}'::jsonb as valor_raw, '{}'::jsonb as extras;

create table formularios_entry as
select id(number) as id, 'ixchel' as id_usuario_id, id(10) as form_id, id(20) as index_version_id, 'ready_to_submit' as status,
       at::timestamptz as filled_at_local, fill_json, '{}'::jsonb as form_json
from (values
    (70, '2025-10-25 02:00Z', jsonb_build_object(
        id(30), '{"peso": 4, "doble": "8", "finca": "7", "tallos": [{"brix": "18.5"}]}'::jsonb, id(31), '{"peso": 6}'::jsonb)),
    (71, '2025-10-25 03:00Z', jsonb_build_object(id(30), '{"peso": "mucho", "viejo": "x"}'::jsonb))
) entries (number, at, fill_json);
