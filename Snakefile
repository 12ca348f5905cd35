include: "workflow/rules/common.smk"
include: "workflow/rules/rounds.smk"
include: "workflow/rules/products.smk"


rule all:
    input:
        PRODUCTS,
