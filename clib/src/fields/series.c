#include "fields/series.h"

#include "fields/forms.h"

void rq_field_find_any_piece(rq_context *context, const char *query, rq_field_piece *piece,
                             int32_t volume, rq_key key, int width, const double point[4]) {
    static const rq_affine ZERO;
    rq_field_form *form = &piece->form;
    form->affine = &ZERO;
    form->kind = RQ_FORM_AFFINE;
    piece->linear_terms = 4;
    piece->has_sector = false;
    if (!rq_check_id(context, query, RQ_OF_VOLUME, volume) || !volume) {
        return;
    }
    if (!isfinite(point[0] + point[1] + point[2])) {
        RQ_QUERY_FAIL(context, "%s: the point is NaN or infinite", query);
        return;
    }
    rq_field_view view;
    if (!rq_field_open(&view, context, query, key, width)) {
        return;
    }
    bool is_found = view.mesh->volume_kinds[volume] == RQ_TETRAHEDRON
                        ? rq_form_of_tetrahedron(&view, volume, form)
                        : rq_form_of_element(&view, volume, point, form);
    if (!is_found) {
        piece->has_sector = rq_form_of_sector(&view, volume, point, form, &piece->sector);
        piece->least_slack = view.mesh->tolerance;
    }
    piece->linear_terms = form->kind == RQ_FORM_AFFINE ? 4 : 2;
}

RQ_INLINE void add_element_term(rq_element_terms *terms, int k, const double path[4][4],
                                double value[4]) {
    if (k == 2) {
        rq_four first = RQ_TIMES(terms->inverse, path[1]);
        rq_four products = RQ_TURNED(first) * RQ_TURNED_BACK(first);
        RQ_ROW(terms->unit_way[0]) = first;
        RQ_ROW(terms->unit_way[1]) =
            RQ_TIMES(terms->inverse, path[2]) - RQ_TIMES(terms->bends, products);
        RQ_ROW(value) += RQ_TIMES(terms->values, products);
    } else {
        rq_four first = RQ_ROW(terms->unit_way[0]);
        rq_four second = RQ_ROW(terms->unit_way[1]);
        rq_four products =
            RQ_TURNED(first) * RQ_TURNED_BACK(second) + RQ_TURNED(second) * RQ_TURNED_BACK(first);
        RQ_ROW(value) += RQ_TIMES(terms->values, products) +
                         RQ_ROW(terms->values[3]) * (first[0] * first[1] * first[2]);
    }
}

RQ_CLONED static void find_term(rq_field_piece *piece, int k, const double path[4][4],
                                double value[4]) {
    rq_field_form *form = &piece->form;
    rq_affine_term(form->affine, k, path[k], value);
    if (k >= 2 && form->kind == RQ_FORM_ELEMENT) {
        add_element_term(&form->element, k, path, value);
    }
}

void rq_field_any_term(rq_field_piece *piece, int k, const double path[4][4], double value[4]) {
    find_term(piece, k, path, value);
}

double rq_field_bounded_piece_holds(const rq_field_piece *piece, const double path[4][4],
                                    double horizon, double slack) {
    return rq_sector_holds(&piece->sector, path, horizon, rq_max(slack, piece->least_slack));
}
