"""The set-up: two branches, their tables and the menu.

Nothing here changes with the date. So no dish is sold out, the promotion has no dates, and the main branch has no
sectors, for which its waiter would need an assignment each day.
"""

from __future__ import annotations

from dataclasses import dataclass

from client import Client, Json

BRANCH_SLUG = "centro"
SECOND_BRANCH_SLUG = "puerto"
ASSIGNMENT_DAY = "2026-03-14"
TAXES = [
    {"name": "IVA", "rate_bp": 1200, "included": True},
    {"name": "Licor", "rate_bp": 1000, "included": False},
    {"name": "Bebidas", "rate_bp": 550, "included": False},
]


@dataclass(frozen=True)
class Restaurant:
    branch_id: str
    second_branch_id: str
    sector_id: str
    allergen_id: str
    promotion_id: str
    table_ids: dict[str, str]
    products: dict[str, Json]

    def line(self, name: str, qty: int = 1, **more: Json) -> Json:
        return {"product_id": self.products[name]["id"], "qty": qty, **more}


def add(admin: Client, plural: str, **fields: Json) -> str:
    return str(admin.post(f"/api/admin/{plural}", fields)["id"])


def set_up(admin: Client) -> Restaurant:
    branch = add(
        admin, "branches", name="Centro", slug=BRANCH_SLUG, timezone="America/Guatemala", currency="MXN", taxes=TAXES
    )
    second_branch = add(
        admin, "branches", name="Puerto", slug=SECOND_BRANCH_SLUG, timezone="America/Santiago", currency="CLP"
    )
    sector = add(admin, "sectors", branch_id=second_branch, name="Terraza")

    tables = {"T-01": add(admin, "tables", branch_id=second_branch, sector_id=sector, code="T-01", capacity=2)}
    for number in range(1, 10):
        code = f"M-{number:02}"
        tables[code] = add(admin, "tables", branch_id=branch, code=code, capacity=4)

    sesame = add(admin, "allergens", name="Ajonjolí", translations={"en": {"name": "Sesame"}})
    add_products(admin, branch, second_branch, sesame)
    products = {product["name"]: product for product in admin.get("/api/admin/products")}
    lunch = [{"product_id": products[name]["id"], "qty": 1} for name in ["Jocón", "Horchata"]]
    promotion = add(admin, "promotions", name="Almuerzo", branch_ids=[branch], price_cents=6500, items=lunch)
    add(admin, "documents", branch_id=branch, name="Horario", text="Abrimos de martes a domingo, de 12 a 22.")
    return Restaurant(branch, second_branch, sector, sesame, promotion, tables, products)


def add_products(admin: Client, branch: str, second_branch: str, sesame: str) -> None:
    dishes = add(admin, "categories", branch_id=branch, name="Platos", station="cocina", order=1)
    drinks = add(admin, "categories", branch_id=branch, name="Bebidas", station="barra", order=2)
    desserts = add(admin, "subcategories", category_id=dishes, name="Postres")
    seafood = add(admin, "categories", branch_id=second_branch, name="Mariscos")
    stewed = add(admin, "terms", kind="COOKING_METHOD", name="Guisado")
    seeds = add(admin, "ingredient-groups", name="Semillas")
    pepitoria = add(admin, "ingredients", name="Pepitoria", group_id=seeds)
    recipe = add(
        admin,
        "recipes",
        name="Recado de pepián",
        allergens=[{"allergen_id": sesame, "presence": "CONTAINS"}],
        ingredients=[{"ingredient_id": pepitoria, "quantity": "50 g"}],
    )
    extras = {"name": "Extras", "min": 0, "max": 1, "options": [{"name": "Aguacate", "price_cents": 750}]}

    def product(name: str, category: str, cents: int, tax: str, **fields: Json) -> str:
        prices = [{"branch_id": branch, "price_cents": cents, "tax": tax}]
        return add(admin, "products", name=name, category_id=category, branch_prices=prices, **fields)

    product("Pepián", dishes, 6500, "IVA", recipe_id=recipe, term_ids=[stewed], description="Guiso de pollo")
    product(
        "Jocón",
        dishes,
        5800,
        "IVA",
        allergens=[],
        modifier_groups=[extras],
        description="Pollo en salsa verde",
        translations={"en": {"name": "Green chicken stew"}},
    )
    product("Flan", dishes, 2200, "IVA", subcategory_id=desserts, allergens=[], diets=["vegetarian"])
    product("Horchata", drinks, 1499, "Bebidas", allergens=[], diets=["vegetarian", "vegan"])
    product("Ron", drinks, 2550, "Licor")
    withdrawn = product("Atol", drinks, 1200, "Bebidas")
    admin.call("DELETE", f"/api/admin/products/{withdrawn}")

    prices = [{"branch_id": second_branch, "price_cents": 8900}]
    add(admin, "products", name="Ceviche", category_id=seafood, branch_prices=prices)
