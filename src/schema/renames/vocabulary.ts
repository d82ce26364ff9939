// Word lists, in the singular. Commas and line breaks separate entries.

/** A word, then its short forms. A short form may stand for several words. */
export const SHORT_FORMS = `
account acct acc, address addr adr, amount amt, average avg av, balance bal, category cat categ ctg, code cd,
company co comp, count cnt ct n, country ctry cntry, county cnty, created crt, currency ccy cur curr,
customer cust cst, cumulative cum cumul, date dt, datetime dttm dtm dt, department dept dep, departure dep,
arrival arr, description desc descr dsc, destination dest dst, difference diff, discount disc, distance dist,
district dist, document doc, duration dur, employee emp, estimate est, flag flg, frequency freq, group grp, height ht hgt,
hour hr h, id identifier ident, image img, index idx, indicator ind, information info, invoice inv, language lang,
latitude lat, length len, level lvl, location loc, longitude lon lng long, manager mgr, manufacturer mfr mfg,
maximum max mx, message msg, method mthd, minimum min, minute min, month mo mth mon, name nm, number no nr num nbr nb n,
order ord, organization org, package pkg, payment pmt pymt pay, percent pct perc percentage pc, population pop,
position pos, precipitation precip prcp, previous prev, price prc px, product prod prd, quantity qty, quarter qtr, received rcvd recv,
reference ref, region reg rgn, revenue rev, second sec, sequence seq, source src, standard std, state st, station stn sta,
status sts stat, street st, phone tel telephone ph, temperature temp tmp, time tm, timestamp ts tstamp, total tot ttl,
transaction txn tx trx trans, type typ, updated upd, user usr, value val, version ver, volume vol, warehouse wh whse,
week wk, weight wt wgt, year yr, forward fwd, pickup pu, gray grey, check cheque, program programme, email mail,
kilogram kg kilo, gram g, pound lb, ounce oz, kilometer km, meter m, centimeter cm, millimeter mm, mile mi, foot ft feet,
liter l ltr, milliliter ml, gallon gal, millisecond ms msec milli, celsius degc, fahrenheit degf, usd dollar, eur euro`;

/** Spellings that become other words before names are compared. */
export const PHRASES = `
surname=last name, family name=last name, lname=last name, forename=first name, given name=first name, fname=first name,
1 st=first, 2 nd=second, 3 rd=third, dob=birth date, birthday=birth date, e mail=email, pick up=pickup, drop off=dropoff, time stamp=timestamp,
date time=datetime, zip code=zip, post code=zip, postal code=zip, zipcode=zip, postcode=zip, per cent=percent,
ship to=ship, bill to=bill, sold to=sold, per unit=each, sign up=signup, signed up=signup, last updated=updated, last update=updated,
last modified=modified, phone number=phone, email address=email, email addr=email, nachname=last name, vorname=first name, prenom=first name, apellido=last name,
cognome=last name, code postal=zip, codigo postal=zip, geburtsdatum=birth date, plz=zip, postleitzahl=zip`;

/** Words that can name the same thing, in English and then in German, French, Spanish, Portuguese, Italian or Dutch. */
export const SYNONYMS = `
customer client buyer purchaser kunde kunden cliente klant, customer account, user member customer, supplier vendor provider lieferant fournisseur proveedor,
vendor seller merchant, product item article sku produkt artikel produit producto produto prodotto articulo,
employee staff worker mitarbeiter empleado, company organization firm business employer firma entreprise empresa,
store shop branch outlet filiale magasin tienda loja, trip ride journey rental viaje, order purchase bestellung bestell auftrag commande pedido ordine,
id key code number reference uid uuid guid nummer numero codigo codice, number count total anzahl nombre,
quantity count unit menge anzahl quantite cantidad quantidade quantita aantal, amount value total sum betrag montant importe monto valor importo bedrag wert valeur,
total cumulative overall gesamt totale totaal, revenue sale turnover umsatz venta, price preis prix precio preco prezzo prijs, price rate, fee charge, cost expense kosten cout costo,
salary wage pay gehalt salaire salario, tax vat steuer mwst tva iva, discount rebate rabatt remise descuento,
date day datum fecha data jour dia tag giorno, date time datetime timestamp at on when, time zeit heure hora ora uhrzeit, date period,
start begin from origin pickup debut inicio retiro origen, end stop finish to destination dropoff fin ende arribo destino, origin source, destination target,
updated modified changed edited, created added inserted creation, signup registration registered joined enrolled, duration elapsed length dauer duree duracion,
name title label nom nombre nome naam, name description, description definition, description detail text beschreibung bezeichnung descripcion libelle,
comment note remark memo feedback bemerkung kommentar commentaire comentario, type kind category class classification typ tipo kategorie categorie categoria,
category group segment, status state statut estado stato, state province region bundesland provincia estado, region area zone territory regione,
country nation land pays pais paese, city town municipality locality stadt ort ville ciudad cidade citta stad, location place site venue,
address street adresse direccion strasse rue endereco indirizzo adres, zip postal, phone mobile cell telefon telefono telefone, email correo courriel,
gender sex geschlecht sexe sexo genero sesso, age alter edad idade eta, birth born naissance nacimiento, url link website href, symbol ticker, image photo picture,
score rating point, percent share proportion, rate ratio, average mean, new daily, maximum high highest upper peak, minimum low lowest lower, previous prior,
death fatality mortality deceased died dead deceduti deces, case confirmed infection casi caso falle, test tested, bike bicycle bici velo, vehicle car,
carrier courier shipper airline, shipping delivery freight versand livraison envio, invoice bill billing rechnung facture factura, payment zahlung paiement pago,
method mode type, active enabled aktiv actif activo, brand make manufacturer marke marque marca, department division team abteilung,
color hue shade farbe couleur cor colore kleur, weight mass gewicht poids peso, size grosse taille talla, height hohe hauteur altura, altitude elevation,
year jahr annee ano anno jaar, month monat mois mes mese, week woche semaine semana, currency wahrung devise moneda, stock inventory bestand,
latitude breitengrad latitud, longitude langengrad longitud, temperature temperatur temperatura, station estacion, user usuario utilisateur benutzer`;

/** Each entry lists sides, split by `/`. Names on different sides are different things, however alike their values. */
export const CONTRASTS = `
minimum low lowest lower / maximum high highest upper peak / average mean / median / sum total / std stddev,
start begin from origin source pickup departure open opening entry / end stop finish to destination target dropoff arrival close closing exit return,
first given / middle / last family, first primary / second secondary alternate / third, one / two / three,
billing bill invoice / shipping ship delivery, home / away visitor / draw, home personal / work office business / mobile cell / fax,
latitude / longitude, net / gross, new daily / total cumulative, new current / old previous prior original / next,
created creation / updated modified / deleted / closed / resolved,
in inbound incoming input import / out outbound outgoing output export, debit / credit, buy buyer bid purchase / sell seller ask sale,
sender sent / recipient receiver received, parent / child, male men man / female women woman,
before pre / after post, over above / under below, left / right, top / bottom, north / south / east / west, x / y / z,
actual / planned scheduled / forecast estimate expected predicted / budget, win won winner / loss lost loser, positive / negative,
list retail / wholesale / sale, include incl / exclude excl,
success passed / failure failed,
hourly / daily / weekly / monthly / quarterly / annual yearly, millisecond / second / minute / hour / day / week / month / quarter / year,
kilogram / gram / pound / ounce / ton tonne / mg, kilometer / meter / centimeter / millimeter / mile / foot / inch in, mph / kph kmh / knot,
liter / milliliter / gallon, celsius c / fahrenheit f / kelvin, byte / kb / mb / gb / tb, wh / kwh / mwh / gwh, kw / mw,
usd / eur / gbp / jpy / cad / aud / chf / cny / inr / brl / mxn / sek / cent, utc gmt / local, count amount / percent rate ratio,
thousand / million / billion, internal / external, public / private, domestic / international, systolic / diastolic, read / write, upload / download,
am morning / pm evening, full / half, inner / outer, indoor / outdoor, urban / rural, adult / child,
jan january / feb february / mar march / apr april / may / jun june / jul july / aug august / sep september / oct october / nov november / dec december`;

/** Contrasts too, but a name can gain one of these and stay the same column, as `date` and `order_date` do. */
export const SIBLINGS = `
order / ship / delivery / due / payment paid / cancelled / refund, customer client / supplier vendor / employee,
price revenue sale / cost / profit margin / tax / discount / tip / fee, width / height / length / depth / weight,
owner / agent / manager / driver / passenger / author / editor / reviewer / approver / assignee / reporter / guest / host,
father / mother / son / daughter / spouse, teacher / student, doctor / patient,
case confirmed / death / recovered / probable / suspected, city / county / state province / country`;

/** Words that carry no meaning in a header. */
export const STOP_WORDS = 'the of a an and is are was has have de del la le du des di der';

/** Words that can come or go without changing what a column is. */
export const FILLERS = `id name code number value amount count date time datetime timestamp at on flag indicator type text
description label key field column data status level full utc reference abbreviation abbr abbrev kilogram gram pound kilometer meter centimeter millimeter mile
liter second minute millisecond celsius usd eur gbp`;

/** With every word of a contrast, these change what is measured when only one name has them. */
export const QUALIFIERS = `per capita change difference delta growth rank adjusted smoothed rolling ytd mtd lag error other not non no
without raw normalized index reason method currency group band range limit due cancelled refund
profit margin tax discount tip fee death recovered probable suspected
manager referrer ip emergency spouse guardian backup alt legacy birth`;

/** No qualifiers after all: a name that gains one mostly spells out what it always meant, as `amount` and `total_amount` do. */
export const USUAL_MEANINGS = `total annual yearly current actual purchase invoice cost ship shipping delivery billing to in`;

/** Like a participle, these can end a name without saying what the column is: `age_years` is an age. */
export const TRAILERS = `sold paid each percent year day hour celsius c fahrenheit f ounce foot mg mph kph kmh kwh
jpy cad aud chf cny inr brl mxn sek`;

/** Ordinary words, so that none is taken for a short form or a misspelling of another, and run-together names split. */
export const WORDS = `act action activity admin agency agent air area arm art author band bank bar base batch bed bin board body book box
call camp cap card care cash center channel claim click comma commission contact content contract con course cover coupon credit cycle
deal device driver event experience factor fare file fine form fund game goal grade hand hire host hotel house hub job lab lead line list
load loan log lot man map mark market match meal media model note pack page paid par park part partner pass passenger patient person pin
plan plane plant play player policy port prize process producer production profile project promo rain range rank rent report request
result review risk role room route row run scale school season seat section sector sensor serial service session set sign speed star
stage step sub subject surcharge table tag task term ticket tier toll track trade train view visit wind word`;
