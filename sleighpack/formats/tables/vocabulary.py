"""The words that people head columns with, in tables of boxes, orders, containers and placements.

They are English, German, French and Spanish, in lower case, without accents or spaces. Fields that
`Box` lacks say one of its fields in another way: `upright` is a yes or no for `rotation`.
"""

#: Whole headers, the likeliest first. They win over a header that is only matched by its words.
NAMES = {
    "id": "sku boxid itemid code article ref reference partnumber item box name label product",
    "length": "l len long",
    "width": "w wide breadth b",
    "height": "h high ht",
    "depth": "d deep",
    "quantity": "qty count pieces pcs copies units",
    "weight": "mass wt kg unitweight grossweight",
    "value": "profit price worth",
    "rotation": "rotate orientation",
    "stackable": "",
    "max_load": "maxweightontop loadlimit",
    **dict.fromkeys(("stop", "fragile", "floor_only", "together", "apart", "must_load"), ""),
    **dict.fromkeys(("max_per_container", "clearance", "max_layers", "diameter"), ""),
}
WORDS = {
    "id": "id sku code article artikel artikelnummer articulo ref reference referencia codigo "
    "item itemno partno partnumber product produkt produit producto name nom nombre label "
    "bezeichnung designation model modell description beschreibung descripcion libelle "
    "cartonno ctnno boxno packageno pos position box carton package nummer numero nr identifier "
    "identifiant identificador kennung",
    "length": "length l len long lng lange laenge longueur largo longitud",
    "width": "width w wid wide breadth b breite largeur larg ancho anchura",
    "height": "height h high ht hgt hohe hoehe hauteur haut alto altura",
    "depth": "depth d deep tiefe t profondeur prof p profundidad fondo",
    "side_1": "dim1 dimension1 side1 size1 d1 dima sidea x dx mass1 seite1 cote1 lado1 "
    "longest longestside",
    "side_2": "dim2 dimension2 side2 size2 d2 dimb sideb y dy mass2 seite2 cote2 lado2 "
    "medianside middleside mediumside",
    "side_3": "dim3 dimension3 side3 size3 d3 dimc sidec z dz mass3 seite3 cote3 lado3 "
    "shortest shortestside",
    "dimensions": "dimensions dimension dims size measurements measurement meas abmessungen "
    "abmessung masse abmasse grosse groesse taille dimensiones medidas tamano",
    "quantity": "quantity qty qnty quant count pieces pcs copies units anzahl anz menge stuck "
    "stueck stuckzahl stueckzahl stk quantite qte nombre nb cantidad cant unidades uds piezas",
    "cartons": "cartons ctns boxes packages pkgs parcels cases kartons kisten pakete packstucke "
    "colli kolli colis caisses cajas bultos paquetes",
    "weight": "weight wt wgt mass gw nw gewicht masse poids peso kg kgs lbs",
    "value": "value profit worth wert gewinn valeur valor beneficio",
    "rotation": "rotation rotations rotate rotatable rotated orientation drehbar drehen drehung "
    "ausrichtung pivotable rotacion rotar rotable girar girable orientacion",
    "no_rotation": "norotation norotate notrotate notrotatable nonrotatable fixedorientation "
    "nichtdrehen nichtdrehbar sansrotation norotar nogirar",
    "upright": "upright thissideup thiswayup thisendup sideup keepflat keepvertical notilt "
    "nottilt nottip aufrecht stehend nichtkippen dieseseiteoben debout nepasrenverser "
    "esteladoarriba esteladohaciaarriba novoltear mantenervertical",
    "tiltable": "tiltable tilt tippable kippbar basculable volteable",
    "stackable": "stackable stack stacking stapelbar empilable gerbable apilable remontable",
    "unstackable": "unstackable nonstackable notstackable notstack nostack nostacking toponly "
    "nichtstapelbar nichtstapeln nonempilable nongerbable nepasgerber noapilable noapilar",
    "max_load": "maxload maximumload loadlimit stackload stackingload stackweight stackingweight "
    "topload loadontop weightontop weightabove loadbearing loadcapacity bearingcapacity auflast "
    "traglast stapellast belastbarkeit chargemax chargemaximale cargamax cargamaxima",
    "stop": "stop drop deliverystop dropoff unloadorder unloadingorder unloadsequence "
    "unloadingsequence deliveryorder deliverysequence dropsequence stopsequence stopp "
    "abladestelle entladereihenfolge arret ordrededechargement parada ordendedescarga",
    "fragile": "fragile breakable zerbrechlich fragil",
    "floor_only": "flooronly onfloor onthefloor flooronlyloading bottomonly groundonly "
    "nurboden nuramboden ausol solosuelo soloensuelo",
    "together": "together shiptogether togethergroup zusammen ensemble juntos",
    "apart": "apart apartgroup segregation segregationgroup segregate getrennt separe separado",
    "must_load": "mustload mustship mustgo mandatory pflicht obligatoire obligatorio",
    "max_per_container": "maxpercontainer maxperbin maxpertruck maxperpallet maxcopies "
    "maxprocontainer maxparconteneur maxporcontenedor",
    "max_layers": "maxlayers maximumlayers layerlimit maxtiers maxstack maxstacking stacklimit "
    "stackinglimit maxlagen stapelfaktor couchesmax maxcouches maxcapas",
    "diameter": "diameter dia diam durchmesser diametre diametro",
    "drum": "drum isdrum",
    "clearance": "clearance spacing abstand mindestabstand espacement holgura",
    "unit": "unit units uom einheit masseinheit unite unidad",
    "weight_unit": "weightunit weightunits weightuom gewichtseinheit unitedepoids unidaddepeso",
}
#: Whole headers that count only for want of a better, and only if their cells suit them.
WEAK = {
    "id": "material materialnumber materialnummer materialno matnr handle barcode ean upc gtin",
    "depth": "thickness thick thk dicke starke staerke stärke epaisseur épaisseur espesor grosor",
    "quantity": "amount",
    "value": "preis prix precio",
}
#: Words that leave a header's meaning as it is.
FILLERS = (
    "the of in is de du d la le des en el der im a an by no nr num number numero total order "
    "ordered bestell commande commandee pedido item items article artikel articulo product produkt "
    "produit producto sku box carton ctn case package pkg pack packed parcel shipping karton paket "
    "kiste colis caisse caja bulto paquete cargo unit each ea piece pc stuck stueck stk einzel "
    "unitaire unitario unite unidad per pro je par por gross brutto brut bruto net netto neto "
    "outer outside external exterior ext aussen exterieur exterieure inner inside internal "
    "interior int innen interieur interieure size dim dims dimension dimensions allowed allow "
    "can may be do keep must only erlaubt autorise autorisee permitido permitida flag yes y n "
    "max maximum maximale maxima usd eur gbp variant uom"
)
#: Of two headers for one field, the first kind of word makes one likelier and the second less so.
OUTER = (
    "gross brutto brut bruto gw outer outside external exterior ext aussen exterieur exterieure "
    "box carton ctn case package pkg packed parcel shipping karton colis caja bulto order ordered"
)
INNER = (
    "net netto neto nw inner inside internal interior int innen interieur interieure product "
    "produkt produit producto"
)
PER = "per pro je par por"
EACH = f"{PER} unit each ea piece stuck stueck stk einzel unitaire unitario"
TOTAL = "total tot ttl totale totals sum line gesamt summe"
#: With one of these, a header speaks of something else: the `pallet height`, the `stock qty`.
OTHER_THINGS = (
    "pallet palette palet container truck bin stock available min minimum limit capacity class "
    "category type volumetric volume dimensional chargeable tare empty lager bestand layer layers "
    "date cost price moq reorder percent ratio"
)
#: Before a word for a quantity, any other unknown word names what is counted: `photo count`.
SHIPPING = (
    "ship shipment load loading delivery liefer lieferung versand lade livraison envio req request "
    "demand bedarf plan po so sales sold sale purchase invoice pick buy actual final net row pos"
)
#: With one of these, an id is that of a whole order, and not of a box.
ORDERS = "order ordered bestell commande pedido shipping"
#: Parts of headers that suggest a rule, by the field that may be meant.
LIKE_RULES = {
    "stackable": "stapel|stack|gerba|empila|apila",
    "rotation": "rotat|orient|dreh",
    "fragile": "fragil|zerbrech|breekb",
}
#: Parts of headers that suggest a rule for which there is no field: where any cell is set, where
#: boxes are chosen among, and where the cells are a yes or no.
RULES_IF_SET = (
    r"\bnest|pick ?up|abhol|\bshape|\bform\b|cylind|zylind|overhang|hazard|hazmat|danger"
    r"|gefahrgut|\badr\b|imdg|\bdg\b|incompatib|crush|handling"
)
RULES_OF_CHOICE = r"priorit|urgent"
RULES_AS_FLAGS = (
    r"\btop\b|bottom|floor|\bup\b|\btilt|\bkipp|\btip|turn\b|flip|\blay|vertical|horizontal|\bflat"
    r"|delicate|sensitive|\bcare|\bglass|separat|\bkeep|\bmust|\bnot\b|\bdont|never|\bonly"
)
#: Under `shape`, these are no rule.
CUBOIDS = "box cuboid cube carton rectangular rectangle block quader none standard normal"
#: Words that make a header one of a limit.
LIMITS = (
    "max maximum maximal maximale maximales maxima maximo limit limite capacity permissible "
    "permitted allowed allowable admissible zul zulassig zulassige zulassiges bearing strength "
    "payload rated rating"
)
#: Words of headers whose numbers are no quantity, weight or limit of a load.
HARMLESS = (
    "id no nr num number nummer numero code ref sku ean upc gtin barcode isbn hs order line row "
    "pos position index unnamed seq invoice po batch lot serial customer client account supplier "
    "vendor shop store zip postcode postal plz phone tel year month week day date time hour age "
    "price cost preis prix precio rate tax vat discount margin fee total subtotal sales revenue "
    "stars score review reviews rank aisle shelf rack zone location dock warehouse category class "
    "type group status version page colour color size volume cbm cube cft area teu liters litres "
    "stock inventory reorder temperature temp voltage power speed note notes comment comments "
    "description option lat lon latitude longitude"
)
#: Ordinary words that are one slip away from a word above.
NO_SLIPS = "top part county country freight eight amount mount cont rop ass mas rice valve stock"
#: A key of a JSON problem that ends in one of these says nothing of the packing.
LABELLING = (
    "name title description comment comments note notes id reference ref date version schema "
    "customer source author number no"
)
#: Under `fragile`, these are a yes.
FRAGILE = "fragile", "handle with care", "glass", "breakable", "zerbrechlich", "frágil", "fragil"
#: Units that are not converted, each with whether it is one of length.
OTHER_UNITS = dict.fromkeys(
    "km hm dam um μm micron microns mil thou furlong furlongs fathom fathoms".split(), True
) | dict.fromkeys(
    "ton tons stone stones cwt mg cg dag dkg hg quintal quintals zentner pfund carat catty jin "
    "newton newtons kn kip kips".split(),
    False,
)
#: In brackets, these are no units.
REMARKS = "approx approximate ca est estimated avg average opt optional required new old od"
YES = "yes y true t 1 1.0 x ja j wahr oui o vrai si sí s verdadero ✓ ✔"
NO = "no n false f 0 0.0 - nein falsch non faux falso"
SUMS = "total totals grandtotal subtotal sum summe gesamt gesamtsumme zwischensumme totaux suma"
#: Other names of a container's options, the likeliest first.
CONTAINERS = {
    "max_weight": "maxweight maximumweight weightlimit maxload payload maxpayload capacity maxwg "
    "weightcapacity nutzlast maxgewicht chargeutile poidsmax cargautil pesomax weight",
    "count": "quantity qty available stock anzahl quantite cantidad",
    "cost": "price kosten preis cout prix coste precio",
    "name": "id ref reference label carton box container type code sku bezeichnung nom nombre "
    "truck vehicle trailer van uld bin equipment lkw fahrzeug camion vehicule vehiculo",
    "tare": "emptyweight tareweight tara leergewicht eigengewicht poidsavide",
    "door": "doorsize dooropening tur tuer porte puerta",
    "door_width": "doorwidth doorw turbreite tuerbreite largeurporte anchopuerta",
    "door_height": "doorheight doorh turhohe tuerhoehe hauteurporte alturapuerta",
    "padding": "wallgap wallclearance margin wandabstand marge margen",
    "overhang": "maxoverhang uberstand ueberstand debord vuelo",
    "deck": "deckheight palletheight baseheight palettenhohe hauteurpalette alturapalet",
    "pallet": "ispallet",
    **dict.fromkeys(("balance", "axles", "unit", "weight_unit"), ""),
}
